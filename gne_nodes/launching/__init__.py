"""What starts and ends processes: the plan, its supervisor, DDS settings and signals."""
