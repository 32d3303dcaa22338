// Package text keeps a user's text as text in a CSV cell, a shell command and a file name.
package text
