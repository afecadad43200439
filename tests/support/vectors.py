"""Known frames of the four ScienceMode protocols, from the maker and from other drivers."""

# ruff: noqa: E501 - one frame a line
from fesgait.drivers.codecs import sciencemode1 as one
from fesgait.drivers.codecs import sciencemode2 as two
from fesgait.drivers.codecs import sciencemode3 as three
from fesgait.drivers.codecs import sciencemode4 as four
from fesgait.drivers.codecs.sciencemode2 import Entry
from fesgait.drivers.codecs.sciencemode4 import Train, biphasic

ALL = range(1, 9)

# Packet number, command id, payload, and the bytes on the wire.
SCIENCEMODE2 = [
    (0, 1, b"\x01", "F0814781560001010F"),
    (0, 2, b"\x00", "F0817F81560002000F"),
    (1, 10, b"", "F081768157010A0F"),
    (1, 11, b"\x00\x02", "F081A18151010B00020F"),
    (4, 4, b"", "F0811D815704040F"),
    (2, 30, two.init_list(ALL, 16, 25), "F081AD815C021E00FF001D0030000F"),
    (2, 30, two.init_list([1, 2, 3, 4], 8, 40), "F08103815F021E00815A000D004E000F"),
    (7, 30, two.init_list([1, 8], 16, 200, [8], 2), "F081C9815F071E0281D4801D018E000F"),
    (8, 30, two.init_list([5, 6, 7, 8], 8, None), "F081B8815F081E0081A5000D0000000F"),
    (2, 31, b"\x00", "F081178156021F000F"),
    (2, 31, b"\xfe", "F081E38156021FFE0F"),
    (3, 32, two.start_list([Entry(0, 350, 5)]), "F081E08153032000015E050F"),
    (5, 32, two.start_list([Entry(0, 240, 20), Entry(1, 271, 30), Entry(2, 385, 40)]), "F081E381440520000081A5140101815A1E020181D4280F"),
    (6, 32, two.start_list([Entry(0, 300, 10 * n + 2) for n in ALL]), "F0814C8177062000012C0C00012C1600012C2000012C2A00012C3400012C3E00012C4800012C520F"),
    (9, 32, two.start_list([Entry(0, 341, 10)]), "F08147815309200001550A0F"),
    (3, 33, b"\x00", "F0815381560321000F"),
    (3, 33, b"\xfd", "F081AE81560321FD0F"),
    (48, 33, b"\x00", "F0810F81563021000F"),
    (89, 33, b"\x00", "F081F081565921000F"),
    (46, 33, b"\x00", "F0818181562E21000F"),
    (11, 34, b"", "F0812C81570B220F"),
    (15, 34, b"", "F081558156815A220F"),
    (240, 35, b"\x00", "F0816B815181A523000F"),
    (12, 36, two.single_pulse(3, 200, 30), "F0816681530C240200C81E0F"),
    (12, 37, b"\x00", "F0814081560C25000F"),
    (1, 38, b"\xff", "F0811D81560126FF0F"),
    (2, 38, b"\xfe", "F081A781560226FE0F"),
    (13, 3, bytes([95]), "F0816181560D035F0F"),
]  # fmt: skip
SCIENCEMODE4 = [
    (1, 52, b"", "F08155815981EF814604340F"),
    (1, 53, b"\x000123456789", "F081558142819B81F1043500303132333435363738390F"),
    (2, 62, b"", "F081558159810B8161083E0F"),
    (2, 63, bytes([0, 3, 6]), "F08155815A819A81EA083F0003060F"),
    (3, 68, b"", "F081558159811881780C440F"),
    (3, 69, bytes([0, 1, 2, 3, 4, 0, 1, 0x12, 0xF0, 0x34, 0x0F, 1, 1]), "F08155814E81EC81970C45000102030400011281A534815A01010F"),
    (4, 67, bytes([11]), "F08155815881FF81C210430B0F"),
    (0, 30, b"\x00", "F08155815881758129001E000F"),
    (5, 30, b"\x01", "F08155815881FA81AB141E010F"),
    (5, 31, b"\x00", "F08155815881D981BB141F000F"),
    (1, 32, four.ml_update({1: Train(20, biphasic(200, 20), 3), 2: Train(10, biphasic(100, 10), 3)}), "F08155817E815D81420420032300500C8550000644B0000C841000230028064500000644B000064460000F"),
    (6, 32, four.ml_update({1: Train(25, biphasic(300, 30.5)), 8: Train(40, biphasic(250, 12), 2)}), "F08155817B812781DA182081D420006412C5A4000644B00012C3BC002200A0815AA510000644B000815AA450000F"),
    (7, 32, four.ml_update({5: Train(33.25, biphasic(300, 40), fine=True)}), "F081558148819581331C201020010B12C581A5000644B00012C370000F"),
    (8, 32, four.ml_update({}), "F08155815881D581752020000F"),
    (6, 33, b"\x00", "F081558158818A81401821000F"),
    (6, 33, b"\x07", "F08155815881FA81A71821070F"),
    (9, 36, four.CURRENT_DATA_SELECTION, "F081558158818581F52424040F"),
    (2, 36, b"\x02", "F081558158811681940824020F"),
    (9, 37, four.current_data([1, 2, 3, 4], [0, 0, 0, 0, 1, 0, 0, 3]), "F081558141811781E524250004815A000001300F"),
    (3, 34, b"", "F081558159811481180C220F"),
    (60, 34, b"", "F08155815881BF819481A5220F"),
    (60, 35, b"\x00", "F08155815B81FB810081A523000F"),
    (0, 0, b"\x00", "F081558158815581550000000F"),
    (10, 0, b"\x10", "F081558158816881032800100F"),
    (1, 2, four.ll_channel_config(1, biphasic(250, 20)), "F08155814E81D381AF040282815AA550000644B000815AA410000F"),
    (11, 2, four.ll_channel_config(7, biphasic(400, 45.5)), "F08155814C814B81222C02D219061C000644B000190344000F"),
    (11, 3, bytes([10, 0x12, 0]), "F08155815A81EF81C62C030A12000F"),
    (2, 4, b"", "F081558159819C817808040F"),
    (28, 3, bytes([0, 0x00, 0]), "F08155815A81D3810F70030000000F"),
    (14, 3, bytes([0, 0x11, 0]), "F08155815A81F0810838030011000F"),
    (23, 3, bytes([0, 0x12, 0]), "F08155815A813581815C030012000F"),
]  # fmt: skip
SCIENCEMODE1 = [
    (one.single_pulse(3, 200, 120), "E2214878"),
    (one.single_pulse(6, 221, 55), "F9515D37"),
    (one.init([1, 2, 5], 5, 50, [5], 1), "944462007062"),
    (one.init([2, 3, 6, 8], 6, 16.5, [2, 3], 2), "99294061101F"),
    (one.update([Entry(0, 100, 52), Entry(2, 200, 55), Entry(1, 300, 72), Entry(1, 400, 92)]), "BB006434414837222C4823105C"),
    (one.init(ALL, 12, 25), "903F60025030"),
    (one.update([Entry(0, 300, 10 * n) for n in ALL]), "A8022C0A022C14022C1E022C28022C32022C3C022C46022C50"),
    (one.STOP, "C0"),
]  # fmt: skip

# The host's are the maker's library's output. The device's are built from the maker's document.
# fmt: off
SCIENCEMODE3 = [
    (60, 34, b"", "F08155815881BF819481A5220F"),
    (4, 50, b"", "F0815581598140813710320F"),
    (5, 52, b"", "F08155815981EC813514340F"),
    (6, 54, b"", "F0815581598189811A18360F"),
    (7, 62, b"", "F08155815981C481D61C3E0F"),
    (2, 36, three.CURRENT_DATA_SELECTION, "F081558158811681940824020F"),
    (8, 32, four.ml_update({1: Train(25, biphasic(300, 30))}), "F081558149818B812E20200120006412C5A0000644B00012C3C0000F"),
    (9, 32, four.ml_update({4: Train(40, biphasic(500, 130))}), "F081558149818481672420082000A01F48C0000644B0001F40A0000F"),
    (10, 32, four.ml_update({3: Train(33.5, biphasic(240, 20.5))}), "F08155814B81E28138282004200086815A0554000644B000815A040C000F"),
    (14, 32, four.ml_update({}), "F081558158813F81B73820000F"),
    (15, 32, four.ml_update({c: Train(25, biphasic(300, 10 * c)) for c in three.CHANNELS}), "F08155811E81C381F83C20815A20006412C500000644B00012C4600020006412C550000644B00012C4100020006412C5A0000644B00012C3C00020006412C581A5000644B00012C370000F"),
    (2, 37, three.current_data(True, []), "F08155815A81A8812008250002100F"),
    (2, 37, three.current_data(True, [1]), "F08155815A81B8810108250002110F"),
    (2, 37, three.current_data(True, [4]), "F08155815A8129812808250002180F"),
    (2, 37, three.current_data(False, three.CHANNELS), "F08155814581CE818208250002815A0F"),
]
# fmt: on
