using VBackup.Cli;

using var signals = new Signals();
return await CommandLine.RunAsync(args, new ProgramSetup(), signals);
