from texcore.cli.main import main

main()
