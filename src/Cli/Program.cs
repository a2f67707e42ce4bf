using VBackup.Cli;
using VBackup.Cli.Wiring;
using VBackup.Modules.Sync.Local;

if (args is [FolderWriter.Argument])
{
    FolderWriter.Serve(Console.OpenStandardInput(), Console.OpenStandardOutput());
    return 0;
}

using var signals = new Signals();
return await CommandLine.RunAsync(args, new ProgramSetup(), signals);
