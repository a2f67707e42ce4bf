using System.CommandLine;
using VBackup.Core;

namespace VBackup.Cli.Commands;

internal static class VersionCommand
{
    public static Command Create() => CommandLine.Define("version", "Show the version", [], Execute).TolerateVersion2Flags();

    private static Task<int> Execute(Invocation invocation)
    {
        invocation.Print(new { Product.Version }, () => invocation.Screen.WriteResult($"vbackup {Product.Version}"));
        return Task.FromResult(ExitCode.Success);
    }
}
