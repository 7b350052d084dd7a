from texcore.cli.process import main

main()
