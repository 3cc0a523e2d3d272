from virtual_fleet import VirtualFleet, problem

from gne_nodes.recording.assembly import Assembler


def test_a_restarted_fleets_curve_is_whole_even_if_one_history_arrives_first():
    runs = [VirtualFleet(problem("river_basin"), seed).start() for seed in (1, 2)]
    assembler, curves = Assembler(runs[0].manifest), []
    for run in runs:
        assert run.run()
        frames = []
        for index, name in enumerate(run.manifest.names):
            frames += [f for sample in run.samples[name] for f in assembler.add(index, sample, 0)]
            assert (assembler.verdict() is None) == (index < 2)
        curves.append([frame.iteration for frame in frames])
    assert len(curves[0]) > 10
    assert set(curves[1]) == set(curves[0])
