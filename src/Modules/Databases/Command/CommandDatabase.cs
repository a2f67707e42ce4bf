using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.Command;

/// <summary>Dumps whatever the user's command writes to its standard output.</summary>
internal sealed class CommandDatabase(CommandDatabaseOptions options) : DatabaseServer(options)
{
    // Without pipefail, a dump that fails in front of "| gzip" would pass.
    private const string Run = """
        for shell in sh bash; do
          if "$shell" -o pipefail -c : 2> /dev/null; then exec "$shell" -o pipefail -c "$1"; fi
        done
        exec sh -c "$1"
        """;

    public override string? WhyNotLoadable => options.RestoreCommand is null ? "it has no restore_command" : null;

    internal override bool RunsConfiguredCommand => true;

    public override Task DumpAsync(string folder, DatabaseShell shell, CancellationToken cancel) =>
        shell.SaveAsync(Script(shell, options.Command), Path.Join(folder, "dump"), ending: "", cancel);

    public override Task LoadAsync(string file, DatabaseShell shell, CancellationToken cancel) =>
        shell.FeedFileAsync(Script(shell, options.RestoreCommand!), file, cancel);

    private static ToolCall Script(DatabaseShell shell, string command) => shell.Script($"`{command}`", Run, command);
}
