from texcore_server.main import main

main()
