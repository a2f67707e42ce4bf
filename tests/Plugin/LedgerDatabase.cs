using VBackup.Core.Contracts.Databases;

namespace VBackup.Tests.Plugin;

internal sealed record LedgerOptions : DatabaseOptions
{
    public required string Ledger { get; init; }
}

/// <summary>A database that keeps its rows in a compressed file, and is dumped as plain text.</summary>
internal sealed class LedgerDatabase(LedgerOptions options) : DatabaseServer(options)
{
    public override Task DumpAsync(string folder, DatabaseShell shell, CancellationToken cancel) => shell.SaveAsync(
        shell.Script("the export", """gzip -d < "$1" """, options.Ledger), Path.Join(folder, "rows"), ending: "", cancel);

    public override Task LoadAsync(string file, DatabaseShell shell, CancellationToken cancel) =>
        shell.FeedFileAsync(shell.Script("the import", """gzip > "$1" """, options.Ledger), file, cancel);
}
