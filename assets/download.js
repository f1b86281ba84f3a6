// Saves the files that the server sends.
export function render({ model }) {
  model.on("msg:custom", ({ name, content }) => {
    const url = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }))
    Object.assign(document.createElement("a"), { href: url, download: name }).click()
    setTimeout(() => URL.revokeObjectURL(url), 60000)
  })
}
