"""A hostile spec, or an absurd number of draws, is refused quickly and alone."""

import pytest

import polars_vs as pvs
from tests.files.capped import needs_caps, outcomes
from tests.simulated import UK

HOSTILE = {
    "header": ("[id" + ".a" * 1000 + "]", "16 levels"),
    "dotted": ("a" + ".a" * 40_000 + " = 1", "16 levels"),
    "quoted": ('"a"' + ' . "#"' * 40_000 + " = 1", "16 levels"),
    "unfinished": ("a" + ".a" * 40_000, "16 levels"),
    "inline": ("id = " + "{a = " * 300 + "1" + "}" * 300, "16 levels"),
    "arrays": ("id = " + "[" * 10**6, "16 levels"),
    "tables": ("".join(f"[t{i}{'.a' * 14}]\n" for i in range(100_000)), "50,000 tables"),
    "number": ("id = 0x" + "f" * 10**5, "500 characters"),
    "key": ('"' + "MO2" * 10**5 + '" = 1', "500 characters"),
    "quotes": ("id = " + '\\"""' * 10**5, "not valid TOML"),
    "size": ("#" * 6 * 10**6, "5,000,000"),
}


@needs_caps
def test_each_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    for name, (text, _) in HOSTILE.items():
        (tmp_path / f"{name}.toml").write_text(f"format = 1\n{text}\n")
    calls = [f"pvs.value_set({str(tmp_path / name) + '.toml'!r})" for name in HOSTILE]
    calls += [f"pvs.value_set({UK!r}).draws({n})" for n in ("10**400", "10**5000", "2 * 10**6")]
    calls += [f"pl.DataFrame({{'state': [11111]}}).vs.pooled_mean({UK!r}, draws=10**400)"]
    found = outcomes(calls)
    for (_, message), line in zip(HOSTILE.values(), found[: len(HOSTILE)], strict=True):
        assert line.startswith("ValueSetError") and message in line, line[:300]
    assert [line.split()[0] for line in found[len(HOSTILE) :]] == ["TooLargeError"] * 4


def test_a_deep_key_in_the_data_directory_harms_no_other_set(home):
    pvs.value_set(UK).save(home, id="mine")
    (home / "deep_key.toml").write_text(f"format = 1\n{HOSTILE['header'][0]}\n")
    assert [pvs.value_set(id).id for id in (UK, "mine")] == [UK, "mine"]
    with pytest.warns(pvs.PolarsVsWarning, match=r"deep_key\.toml: in line 2.*16 levels"):
        assert "mine" in pvs.value_sets()["id"]


def test_dots_and_brackets_in_texts_and_comments_are_not_keys(tmp_path):
    odd = "a.[{" * 300
    path = pvs.value_set(UK).save(tmp_path, id="mine")
    notes = f'notes = ["{odd}\\"", \'{odd}\', """\n"{odd}"""", \'\'\'{odd}\n\'\'\']  # {odd}\n'
    lines = path.read_text(encoding="utf-8").splitlines()
    kept = lines[lines.index("[study]") :]
    head = 'format = 2\nid = "mine"\ninstrument = "eq5d3l"\ncitation = "x"\n'
    path.write_text(head + notes + "\n".join(kept), encoding="utf-8")
    assert pvs.value_set(path).notes == (f'{odd}"', odd, f'"{odd}"', f"{odd}\n")
