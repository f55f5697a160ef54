from femheat.errors import suggest

MANY = [f"surfaces.side{number}.mean" for number in range(40)]


def test_a_long_list_keeps_the_near_matches():
    text = suggest("probes.tip", [*MANY, "probes.top", "probes.tap"])
    assert {"probes.top", "probes.tap"} <= set(text.split("from: ")[1].split(", "))
    assert text.count(",") == 30


def test_the_tail_of_one_path_is_offered():
    assert suggest("psi", [*MANY, "bridge.psi"]).startswith("Did you mean 'bridge.psi'?")


def test_the_tail_of_several_paths_is_not_guessed_at():
    assert suggest("max", [*MANY, "a.max", "b.max"]).startswith("Choose from: a.max, b.max, ")
