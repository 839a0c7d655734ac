"""Quality control: judging rows by the rules of the method, and passing the verdicts on to the samples."""
