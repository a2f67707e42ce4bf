using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core;

namespace VBackup.Cli.Commands;

internal static class VersionCommand
{
    public static Command Create() => new Verb("version", "Show the version", [], Execute)
    {
        Examples = ["version --json"],
    }.TolerateVersion2Flags();

    private static Task<int> Execute(Invocation invocation)
    {
        invocation.Print(new { Product.Version }, () => invocation.Screen.WriteResult($"vbackup {Product.Version}"));
        return Task.FromResult(ExitCode.Success);
    }
}
