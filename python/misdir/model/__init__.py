"""What an auction and a result are, and how goods, bidders and limits become rows. No files."""
