"""The results as a Markdown table, and as a chart."""
import html

WIDTH, LEFT, ROOM, PITCH = 760, 250, 290, 50


def figure(value, unit):
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.1f} {unit}" if value >= 10 else f"{value:.2f} {unit}"


def table(rows):
    yield "| Measure | vbackup | Peer | Its figure | Ratio | Aim: at most | Reached |\n|---|---|---|---|---|---|---|"
    for row in rows:
        ratio = row.ours / row.theirs
        cells = [row.measure, figure(row.ours, row.unit), row.peer, figure(row.theirs, row.unit), f"{ratio:.{2 if ratio >= 0.1 else 4}f}"]
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in [*cells, row.aim, "yes" if row.reached else "**no**"]) + " |"


def chart(rows):
    """A pair of bars for each time. Each pair has its own scale."""
    rows = [row for row in rows if row.unit == "s"]
    height = 44 + PITCH * len(rows)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13" fill="#222">',
        f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>',
        text(12, 22, "Seconds; shorter is better. Each pair of bars has its own scale."),
    ]
    for number, row in enumerate(rows):
        top = 42 + PITCH * number
        parts.append(text(12, top + 23, row.measure))
        for y, value, name, colour in (top, row.ours, "vbackup", "#1f6feb"), (top + 19, row.theirs, row.peer, "#adb5bd"):
            length = max(2, ROOM * value / max(row.ours, row.theirs))
            parts.append(f'<rect x="{LEFT}" y="{y}" width="{length:.0f}" height="17" fill="{colour}"/>')
            parts.append(text(LEFT + length + 6, y + 13, f"{figure(value, row.unit)}, {name}"))
    return "\n".join([*parts, "</svg>\n"])


def text(x, y, words):
    return f'<text x="{x:.0f}" y="{y}">{html.escape(words.replace("`", ""))}</text>'
