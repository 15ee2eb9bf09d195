"""Reading users' netlists. No simulator runs here."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc.circuit import prune, sources
from modadc.circuit.netlist import read_netlist
from modadc.errors import InputError, ModadcWarning


def read(folder, text, encoding="utf-8", **options):
    (folder / "top.cir").write_bytes(text.encode(encoding))
    return read_netlist(folder / "top.cir", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_spelling_does_not_matter(tmp_path, encoding, end):
    lines = [
        "My ring",
        "M§1 D G 0 0 NCH ; a note",
        "* between",
        "",
        "  + W=1µ\tL=2u $ more",
        ".END",
    ]
    assert read(tmp_path, end.join(lines), encoding) == ["m_1 d g 0 0 nch w=1u l=2u"]


def test_a_garbled_micro_sign_is_not_read_as_metres(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*write µ as u"):
        read(tmp_path, "*\nm1 d g 0 0 nch w=1µ\n", "cp437")


@pytest.mark.parametrize(("first", "kept"), [(".param x=1", True), ("Ring of five gates", False)])
def test_the_first_line_is_a_title_unless_it_is_circuit(tmp_path, first, kept):
    assert read(tmp_path, f"{first}\nr1 a b 1k\n") == [first] * kept + ["r1 a b 1k"]


@pytest.mark.parametrize(
    "call",
    [
        '.lib "my models/Lib.sp" SS',
        ".LIB 'my models/Lib.sp' ss ; slow",
        ".lib my models/Lib.sp ss",
        r".lib My Models\lib.sp ss",
        ".lib $MODELS/Lib.sp ss",
        ".include my models/slow.sp",
        ".lib my models/slow.sp",
    ],
)
def test_includes_are_followed_from_the_file_that_names_them(tmp_path, monkeypatch, call):
    models = tmp_path / "my models"
    models.mkdir()
    monkeypatch.setenv("MODELS", str(models))
    (models / "Lib.sp").write_text(".lib tt\n.param k=1\n.endl\n.lib ss\n.inc slow.sp\n.endl ss\n")
    (models / "slow.sp").write_text(".param k=2\n.end\n", encoding="utf-16")
    assert read(tmp_path, f"*\n{call}\nr1 a 0 1\n") == [".param k=2", "r1 a 0 1"]


def test_a_corner_replaces_the_transistors_section_only(tmp_path):
    sections = "".join(
        f".lib {name}\n.param {name}=1\n.endl\n" for name in ("typical", "ss", "res")
    )
    (tmp_path / "m.lib").write_text(sections)
    text = "*\n.lib m.lib typical\n.lib m.lib res\n"
    assert read(tmp_path, text, corner="ss") == [".param ss=1", ".param res=1"]
    with pytest.raises(InputError, match="no section ff; it has typical, ss, res"):
        read(tmp_path, text, corner="ff")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*\n\n.include gone.sp\n", r"line 3: cannot find 'gone.sp'"),
        ("*\n.include top.cir\n", "includes itself"),
        ("*\n.control\nrun\n", "line 2: this .control has no .endc"),
        ("Version 4\nSHEET 1 880 680\n", "is a schematic"),
        ("", "is empty"),
        ("// ring\nsimulator lang=spectre\n", "Spectre's syntax.*modadc design --table"),
        ("// ring\nV0 (vdd 0) vsource dc=1.8\n", "Spectre's syntax"),
        ("\nsubckt inv a y\nM0 (y a 0 0) nch\nends inv\n", "Spectre's syntax"),
        ('*\n.hdl "cell.va"\n', "Verilog-A.*--osdi.*modadc design --table"),
        ("*\n.include cell.va\n", "line 2 needs a Verilog-A model"),
        ("module cell(a);\nendmodule\n", "Verilog-A"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_commands_and_analyses_never_reach_ngspice(netlist, tmp_path):
    plain = prune.circuit_only(read_netlist(netlist()))
    (tmp_path / "more.sp").write_text(" .CONTROL\necho included\n.endc\n")
    extras = [".control", "echo own", ".endc", "*# echo hidden", ".include more.sp", ".op"]
    extras += [".tran 1p 1n", ".meas tran x max v(n1)", ".save v(n1)", ".options savecurrents"]
    with pytest.warns(ModadcWarning, match=r"\.step is set aside"):
        assert prune.circuit_only(read_netlist(netlist(*extras, ".step param x 1 2 1"))) == plain


def test_only_what_the_devices_need_is_kept():
    needed = [".param a=1", ".param b={a}", ".model n-ch.1 nmos vto={b}", ".subckt inv d"]
    needed += ["m1 d d 0 0 n-ch", ".ends", "x1 a inv"]
    spare = [".param c=1", ".model p pmos vto={c}", ".subckt nor d", "m1 d d 0 0 p", ".ends"]
    assert prune.used_only(prune.circuit_only([".model n-ch nmos", *spare, *needed])) == needed


@pytest.mark.filterwarnings("ignore::modadc.errors.ModadcWarning")
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("R1 3v3 1p8 2K2", "r1 3v3 1p8 2.2k"),
        ("r1 a b 4R7 tc1=1m5", "r1 a b 4.7 tc1=1.5m"),
        ("c1 a b 1p5F", "c1 a b 1.5pf"),
        ("v1 a 0 pulse(0 1 1n5 1e5)", "v1 a 0 pulse(0 1 1.5n 1e5)"),
        ("b1 a 0 v=v(1p8,3v3)*1meg5", "b1 a 0 v=v(1p8,3v3)*1.5meg"),
        ("d1 a 0 1N4148", "d1 a 0 1n4148"),
        ("x1 1p8 2n2222 w=1u5", "x1 1p8 2n2222 w=1.5u"),
        ("m1 d g s b n w=1u * 2 fingers\n+ l=1u *short", "m1 d g s b n w=1u l=1u"),
        ("b1 a 0 v=v(b) * v(c) * 2 * the gain", "b1 a 0 v=v(b)*v(c)*2"),
        ("c1 a 0 {2 * c} * 'wire'", "c1 a 0 {2 * c}"),
        ("m$1 \\$2 g s b n,$ a note", "m$1 \\$2 g s b n,"),
    ],
)
def test_other_simulators_spellings_are_put_as_ngspice_means_them(tmp_path, written, meant):
    assert read(tmp_path, f"*\n{written}\n") == [meant]


def test_a_star_that_could_be_either_is_pointed_out(tmp_path):
    with pytest.warns(ModadcWarning, match=r"`\* gian` is read as a comment"):
        assert read(tmp_path, "*\n.param gain=2 c=1f * gian\n") == [".param gain=2 c=1f"]


@pytest.mark.parametrize("line", [".option x=`date`", ".model run d_process(process_file=a)"])
def test_a_line_that_could_run_a_program_is_refused(line):
    with pytest.raises(InputError, match="could run a program"):
        prune.circuit_only([line])


def test_a_command_may_not_overwrite_a_file_that_the_netlist_includes(cli, netlist, tmp_path):
    (tmp_path / "load.csv").write_text("c1 n1 0 1f\n")
    run = cli("characterize", "--netlist", netlist(".include load.csv"), "-o", "load.csv")
    assert (run.status, (tmp_path / "load.csv").read_text()) == (2, "c1 n1 0 1f\n")
    assert "load.csv" in run.err


@pytest.mark.parametrize(
    ("value", "levels"),
    [
        ("1.8", [1.8]),
        ("ac 1 dc=900mv", [0.9]),
        ("ac 1", [0]),
        ("pulse(0 1.8 1n 10p 10p 1 2)", [1.8, 0]),
        ("pulse 0 2 1n", [2, 0]),
        ("pulse(0 1m 0 1p 1p 10p)", [0, 1e-3]),
        ("pulse(0 1m 0 1p 1p 1n 9.9n)", [0, 1e-3]),
        ("dc 0 pwl(0 0, 1n 0, 2n 1.2)", [1.2, 0]),
        ("pwl(0 1 10n 1 30n 1 31n 2)", [1, 2]),
        ("sine(0.9 0.1 1meg)", [0.9]),
    ],
)
def test_a_source_is_first_held_where_it_is_late_in_the_run(value, levels):
    assert sources.levels(value, sources.run_length_s([".tran 1p 20n"])) == levels


WORDS = [".lib", ".endl", ".include", ".subckt", ".ends", ".control", ".endc", ".model", ".param"]
WORDS += [".tran", ".option", "+", "v1", "vdd", "0", "n1", "pulse(", "pwl", '"', "=", ";", "\n"]
WORDS += ["\n", "\n+", "*#", "*", ".end", ".alter", "1p5", "rser=", "tran", "$"]


@pytest.mark.filterwarnings("ignore::modadc.errors.ModadcWarning")
@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=25))
def test_any_text_gives_a_deck_without_commands_or_a_clear_error(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "fuzzed.cir"
    path.write_text(" ".join(words), encoding="utf-8")
    try:
        statements = prune.outlined(prune.used_only(prune.circuit_only(read_netlist(path))))
    except InputError:
        return
    lines = "\n".join(statements).splitlines()
    assert not any(line.startswith((".control", ".inc", ".lib", "*")) for line in lines)
