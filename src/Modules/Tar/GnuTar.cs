using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Modules.Tar;

internal static class GnuTar
{
    private static readonly string[] KeepEverything =
        ["--numeric-owner", "--acls", "--xattrs", "--xattrs-include=*", "--no-unquote"];

    public static Tool Program { get; } = new("tar", "tar");

    public static ToolCall Call(params IEnumerable<string> arguments) =>
        Program.Call([.. KeepEverything, .. arguments])
            .WithEnvironment(("TAR_OPTIONS", null), ("POSIXLY_CORRECT", null));

    public static string Plain(string message) => message.Split("tar: ", 2) is [_, var said] ? said : message;

    public static void WarnOfMessages(ToolResult result, string prefix, StepContext step)
    {
        foreach (var message in result.Messages)
        {
            step.Warn(prefix + Plain(message));
        }
    }
}
