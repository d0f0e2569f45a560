"""`countlib course mark`, through the requests that its page makes."""

import csv
import json
import shutil
import threading
from http.client import HTTPConnection

import nbformat
import pytest
from bs4 import BeautifulSoup
from classroom import grade, hand_in, notebook, read_csv

from countlib.cli import main
from countlib.course.marking.server import MarkingServer

NAME, STUDENT = "warm_spells", "zoë [2] & co"


def work(root, derivation):
    book = notebook(root, NAME, answers={"derivation": derivation})
    place = [cell.id for cell in book.cells].index("derivation")
    book.cells[place].attachments = {"p.png": {"image/png": "AA=="}}
    book.cells.insert(place + 1, nbformat.v4.new_code_cell("print('<b>', 6 * 7)"))
    book.cells.insert(0, nbformat.v4.new_markdown_cell("Sorry that this is late."))
    return book


@pytest.fixture(scope="module")
def graded_once(new_course, tmp_path_factory):
    root = shutil.copytree(new_course, tmp_path_factory.mktemp("marking") / "course")
    answer = r"It is $\frac{1}{2}$. <script>alert(1)</script> ![](attachment:p.png)"
    hand_in(root, f"{STUDENT}/a.ipynb", work(root, answer))
    grade(root)
    return root


@pytest.fixture
def root(graded_once, tmp_path):
    return shutil.copytree(graded_once, tmp_path / "course")


@pytest.fixture
def ask(root):
    def ask(route, change=None, token=None):
        connection = HTTPConnection(*server.server_address)
        body = change and json.dumps(change)
        connection.request("POST" if change else "GET", f"/{token or server.token}/{route}", body)
        with connection.getresponse() as response:
            reply = response.status, response.read().decode()
        connection.close()
        return reply

    with MarkingServer(root) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield ask
        server.shutdown()


def page(ask, route=f"question?assignment={NAME}&name=derivation"):
    return BeautifulSoup(ask(route)[1], "html.parser")


def save(ask, card, text, box="mark", **options):
    """As a tab does that has shown `card` since it was loaded."""
    seen = card.input["value"] if box == "mark" else card.textarea.text
    change = {"assignment": NAME, "question": "derivation", "box": box, "text": text}
    change |= {"student": card["data-student"], "digest": card["data-digest"], "seen": [seen]}
    return ask("save", change, **options)


def type_in_sheet(root, mark):
    rows = read_csv(root / "marks.csv")
    with (root / "marks.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(r | {"mark": mark} if r["question"] == "derivation" else r for r in rows)


def by_hand(root):
    return grade(root)[STUDENT]["by_hand"]


def test_the_answer_is_shown_beside_its_rubric(ask):
    links = page(ask, "").select("td a")
    assert [link.text for link in links] == ["derivation", "advice"]
    shown, blank = (page(ask, link["href"]) for link in links)
    assert all(part in shown.aside.text for part in ("Derive the mean", "Marks", "cancelling"))
    assert not any(part in shown.aside.text for part in ("Assignment 2", "From scratch"))
    assert shown.article.mfrac.text == "12"
    assert shown.article.img["src"] == "data:image/png;base64,AA=="
    assert [script.get("src") for script in shown.select("script")] == ["marking.js"]
    assert ask("marking.js")[1].startswith('"use strict"')
    beside, elsewhere, _ = shown.article.select("details")
    assert "<b> 42" in beside.text
    assert "this is late" in elsewhere.text
    assert [one.select_one("#left").text for one in (shown, blank)] == [
        "1 of 1 left",
        "0 of 1 left",
    ]
    assert "<b> 42" in page(ask, shown.article.a["href"]).text


def test_marks_reach_the_gradebook_and_an_offline_feedback_page(root, ask):
    card = page(ask).article
    assert save(ask, card, "4,5")[0] == save(ask, card, "Très bien: $x^2$", "comment")[0] == 200
    assert page(ask).article.input["value"] == "4.5"
    assert by_hand(root) == "4.5"
    path = root / "feedback" / STUDENT / NAME / f"{NAME}.html"
    feedback = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
    assert feedback.select_one(".panel-footer msup").text == "x2"
    assert feedback.select_one('img[src="data:image/png;base64,AA=="]')
    assert not feedback.select("script, link, [src^=http]")
    assert save(ask, page(ask).article, "")[0] == 200
    assert grade(root)[STUDENT]["to_mark"] == "1"


def test_a_wrong_request_changes_nothing(ask):
    save(ask, page(ask).article, "3")
    card = page(ask).article
    for mark in ("6.5", "-1", "nan", "good"):
        error = json.loads(save(ask, card, mark)[1])["error"]
        assert error.startswith(f"{STUDENT}, {NAME}, derivation: the mark '{mark}' is not")
    assert save(ask, card, "1", token="wrong")[0] == ask("", token="wrong")[0] == 403
    assert save(ask, card, "1", box="name")[0] == 400
    assert "no graded notebook" in page(ask, f"notebook?assignment={NAME}&student=../source").text
    assert page(ask).article.input["value"] == "3"


def test_no_route_overwrites_another_unseen(root, ask):
    old_tab = page(ask).article
    type_in_sheet(root, "2")
    status, reply = save(ask, old_tab, "5")
    assert (status, json.loads(reply)["saved"]) == (409, "2")
    assert save(ask, page(ask).article, "5")[0] == 200
    assert by_hand(root) == "5"
    save(ask, page(ask).article, "6")
    type_in_sheet(root, "1")
    assert "Make the two agree" in page(ask).text
    assert main(["course", "grade", str(root)]) == 2
    type_in_sheet(root, "6")
    assert save(ask, page(ask).article, "3")[0] == 200
    assert by_hand(root) == "3"


def test_the_comment_clear_is_not_taken_for_the_sheets_command(root, ask):
    save(ask, page(ask).article, "Clear", "comment")
    grade(root)
    grade(root)
    assert page(ask).textarea.text == "Clear"


def test_a_resubmission_keeps_its_mark_and_asks_for_another_look(root, ask):
    save(ask, page(ask).article, "4")
    old_tab = page(ask).article
    hand_in(root, f"{STUDENT}/a.ipynb", work(root, "A better answer."))
    assert by_hand(root) == "4"
    assert "a new answer has been graded" in save(ask, old_tab, "1")[1]
    card = page(ask).article
    assert (card["data-status"], card.input["value"]) == ("changed", "4")
    assert json.loads(save(ask, card, "4")[1])["status"] == "marked"
    assert "changed since" not in grade(root)[STUDENT]["notes"]


def test_the_command(root, course, tmp_path, capsys, monkeypatch):
    def press_control_c(server):
        raise KeyboardInterrupt

    monkeypatch.setattr(MarkingServer, "serve_forever", press_control_c)
    assert main(["course", "mark", str(root), "--no-browser"]) == 0
    said = capsys.readouterr().out
    assert "Mark at http://127.0.0.1:" in said
    assert "left to mark: 1." in said
    with MarkingServer(root) as other:
        for arguments, cause in [
            ([tmp_path], "is not a course"),
            ([course], "no written answers to mark yet"),
            ([root, "--port", other.server_address[1]], "Choose another"),
        ]:
            assert main(["course", "mark", "--no-browser", *map(str, arguments)]) == 2
            assert cause in capsys.readouterr().err
