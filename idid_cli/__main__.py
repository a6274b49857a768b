from idid_cli.cli import main

main()
