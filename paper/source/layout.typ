// The article's look, and access to the run's numbers, which arrive as plain text in data.json.
#let data = json("data.json")
#let run = data.manifest
#let say = data.text

#let article(title, body) = {
  set document(title: title, author: "The twophase developers", date: none)
  set page(
    paper: "a4",
    margin: (x: 2.1cm, y: 2.3cm),
    numbering: "1",
    header: if not run.full {
      align(right, text(8.5pt, fill: rgb("#B03A00"))[Quick run of #say.replicates replicates: not a replication])
    },
  )
  set text(size: 10.5pt, lang: "en", region: "gb")
  set par(justify: true)
  show "'": "’"
  set heading(numbering: "1.1")
  show heading: set block(above: 1.5em, below: 0.8em)
  show figure: set block(above: 1.4em, below: 1.4em)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: it => align(left, text(9pt, it))

  align(center)[
    #par(justify: false, text(17pt, weight: "bold", title))
    The `twophase` developers
  ]
  body
}

// The first `labels` columns are text. A rule closes every `every` rows.
#let results(name, caption, labels: 1, every: 0, size: 8.5pt, columns: auto, placement: none) = {
  let (header, ..rows) = data.tables.at(name)
  figure(
    {
      set text(size)
      set par(justify: false)
      table(
        columns: if columns == auto { header.len() } else { columns },
        align: (x, _) => if x < labels { left } else { right },
        inset: (x: 4pt, y: if columns == auto { 2.6pt } else { 4pt }),
        stroke: (_, y) => (
          top: if y == 0 { 0.8pt } else if y == 1 { 0.5pt } else if every > 0 and calc.rem(y - 1, every) == 0 { 0.3pt + gray },
        ),
        table.header(..header.map(strong)),
        ..rows.flatten(),
        table.hline(stroke: 0.8pt),
      )
    },
    caption: caption,
    placement: placement,
  )
}

#let plot(name, caption, width: 100%, placement: auto) = figure(
  image(name + ".svg", width: width),
  caption: caption,
  placement: placement,
)
