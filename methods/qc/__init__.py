"""Quality control: `judging` rows by the method's rules (start there), and passing the `verdicts` on to samples."""
