from misdir.cli import main

main()
