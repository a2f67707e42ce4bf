using VBackup.Cli;

using var signals = new Signals();
var exitCode = await CommandLine.RunAsync(args, signals.Token);
return signals.Received is { } signal ? ExitCode.SignalBase + signal : exitCode;
