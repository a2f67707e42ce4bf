using VBackup.Cli;
using VBackup.Cli.Wiring;

using var signals = new Signals();
return await CommandLine.RunAsync(args, new ProgramSetup(), signals);
