from ecgrisk.cli import main

main()
