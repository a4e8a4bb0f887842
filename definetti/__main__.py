from definetti.cli import main

main()
