from instream_gen.cli import main

main()
