from ui.desktop.live.electrodes import Electrodes


def groups(names):
    return [site.name for site in Electrodes(names).sites if len(site.rows) > 1]


def test_biosemis_sockets_lie_in_no_region():
    assert groups(("C3", "Cz", "C4", "Pz")) == ["Central (3)", "All (4)"]
    assert groups(tuple(f"{bank}{number}" for bank in "ABCD" for number in range(1, 33))) == ["All (128)"]
