"""What the method editor needs of the server.

`form` describes a method for the editor's fields, `changes` writes what is done in them into the method's text, and
`preview` applies that text to stored runs without storing anything. `retention` says when to offer new times.
"""
