"""Gadjov and Pavel's algorithm: its recursion, its step sizes and the conditions of its proof."""
