using System.Text.Json.Nodes;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>What one call of <c>restic backup</c> has done.</summary>
/// <param name="SnapshotId">Null if restic has made no snapshot.</param>
/// <param name="Errors">The files that restic could not read, each with the cause.</param>
/// <param name="IsIncomplete">Whether a file that still exists was left out.</param>
internal sealed record ResticBackupRun(
    string? SnapshotId, long SourceBytes, long StoredBytes, IReadOnlyList<string> Errors, bool IsIncomplete)
{
    private const int SomeUnread = 3;

    public static async Task<ResticBackupRun> RunAsync(
        ResticCli restic, ToolCall backup, StepContext step, CancellationToken cancel)
    {
        JsonNode? summary = null;
        var errors = new List<string>();
        var call = backup with
        {
            GoodExitCodes = [0, SomeUnread],
            TakeLine = TakeLine,
            OnMessage = line => errors.AddRange(ResticMessages.FileErrors(line)),
        };
        var result = await restic.RunAsync(call, cancel);
        if (summary is null)
        {
            throw new BackupException("restic ended without saying what it has stored.");
        }

        var haveAllVanished = errors.Count > 0
            && errors.TrueForAll(error => error.Contains("no such file", StringComparison.OrdinalIgnoreCase));
        var isIncomplete = result.ExitCode == SomeUnread && !haveAllVanished;
        return new ResticBackupRun(
            (string?)summary["snapshot_id"] is { Length: > 0 } id ? id[..ResticSnapshot.ShortIdLength] : null,
            (long?)summary["total_bytes_processed"] ?? 0,
            (long?)(summary["data_added_packed"] ?? summary["data_added"]) ?? 0,
            isIncomplete && errors.Count == 0 ? result.Messages : [.. errors.Distinct()],
            isIncomplete);

        bool TakeLine(string line)
        {
            var message = ResticMessages.Parse(line);
            if ((string?)message?["message_type"] == "summary")
            {
                summary = message;
            }

            step.Progress("archiving", (long?)message?["bytes_done"] ?? 0, (long?)message?["total_bytes"]);
            return message is not null;
        }
    }
}
