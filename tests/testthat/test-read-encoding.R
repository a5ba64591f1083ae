test_that("Unicode is recognised with and without a byte-order mark", {
  for (encoding in names(read_byte_order_marks)) {
    path <- local_lines(read_lines, encoding, "\r\n", read_byte_order_marks[[encoding]])
    expect_message(expect_identical(vb_read(path), read_clean), encoding)
  }
  for (encoding in c("UTF-16LE", "UTF-16BE")) {
    expect_identical(read_quietly(local_lines(read_lines, encoding)), read_clean)
  }
})

test_that("Windows-1252 is assumed aloud, also for part of a file", {
  path <- local_lines(read_lines, "windows-1252")
  expect_message(expect_identical(vb_read(path), read_clean), "Windows-1252. If .Z.*rich")
  expect_identical(read_written(c(charToRaw("a,b\n1,\u00fc "), as.raw(0xe9)))$b, "\u00fc \u00e9")
  mixed <- c(charToRaw("a,b\n\u00e9,"), as.raw(0xe9), charToRaw("\n\u00fc,x\n"))
  expect_identical(read_written(mixed), data.frame(a = c("\u00e9", "\u00fc"), b = c("\u00e9", "x")))
})

test_that("another alphabet's code page is a warning, which `encoding` settles", {
  word <- "\u043d\u043e\u0440\u043c\u0430"
  path <- local_lines(c("stage;x", paste0(word, ";1")), "windows-1251")
  expect_read_warning(read_quietly(path), "ambiguous_encoding", "`encoding`")
  expect_identical(read_quietly(path, encoding = "windows-1251")$stage, word)
  for (encoding in c("UTF-8", "ASCII")) {
    expect_error(vb_read(path, encoding = encoding), class = "veribias_bad_encoding")
  }
  expect_error(read_written(as.raw(c(0x61, 0x0a, 0x81, 0x0a))), class = "veribias_bad_encoding")
})

test_that("any line ending, stray NULs and separate accents make no difference", {
  for (end in list("\r\n", "\r", "\r\r\n", c("\n", "\r\n", "\r", "\n", ""))) {
    expect_identical(read_quietly(local_lines(read_lines, end = end)), read_clean)
  }
  bytes <- charToRaw(paste0(read_lines, "\n", collapse = ""))
  expect_message(data <- vb_read(local_lines(c(append(bytes, as.raw(0), 30L), as.raw(0x1a)))), "1 NUL byte")
  expect_identical(data, read_clean)
  skip_if_not_installed("utf8")
  expect_identical(read_written(sub("\u00fc", "u\u0308", read_lines)), read_clean)
})
