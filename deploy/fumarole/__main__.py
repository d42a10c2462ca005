from fumarole._cli import main

main()
