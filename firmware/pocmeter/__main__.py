from pocmeter.cli import main

main()
