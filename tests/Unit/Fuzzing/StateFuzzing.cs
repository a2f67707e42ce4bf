using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using CsCheck;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Tests.Unit.Fuzzing;

/// <summary>Whatever has become of a file that vbackup wrote, the next run makes a backup and sends it.</summary>
public sealed class StateFuzzing : Installed
{
    private const string State = "save/.module_data/app";

    private static readonly RunRequest Forced = new(Operation.Run) { Force = true };

    public StateFuzzing()
    {
        Write("data/file", "content");
        Write("volumes/app.json", """
            {
              "name": "app", "source_path": "./data", "schedule": "0 3 * * *", "max_age": "1d",
              "backup": { "type": "tar-zstd", "timeframes": { "frame": "DAILY" }, "drill": { "frame": "DAILY" } },
              "sync": { "type": "local", "config": { "path": "remote" }, "interval": { "frame": "DAILY" } }
            }
            """);
    }

    [Theory]
    [InlineData(State, "state.json")]
    [InlineData(State, "savedata.json")]
    [InlineData(State, "history.jsonl")]
    [InlineData("save/app/.vbackup", "*.json")]
    [InlineData("remote/.vbackup", "app.mirror.json")]
    public async Task Its_own_files(string folder, string pattern)
    {
        await RunAsync(Forced);
        var saved = Directory.GetFiles(Root, "*", new EnumerationOptions { RecurseSubdirectories = true, AttributesToSkip = 0 })
            .ToDictionary(file => file, File.ReadAllBytes);
        var victim = Directory.GetFiles(At(folder), pattern)[0];

        // Another format is a later release's, and is refused.
        Mutations.Of(File.ReadAllText(victim)).Where(input => !IsOfAnotherFormat(input)).Fuzz(input =>
        {
            Array.ForEach([At("save"), At("remote")], FileTree.Delete);
            saved.ToList().ForEach(file => Write(file.Key[Root.Length..], file.Key == victim ? input : file.Value));
            Look();

            var results = RunAsync(Forced with { Operation = Operation.Backup }).GetAwaiter().GetResult();
            Assert.False(results[0].IsFailure, results[0].Message);
            results = [.. results, .. RunAsync(Forced with { Operation = Operation.Sync }).GetAwaiter().GetResult()];
            Assert.DoesNotContain(results, result => result.Message.Contains("unexpected", StringComparison.Ordinal));
            return IsJson(input);
        }, atLeast: 100);
    }

    [Theory]
    [InlineData("restore.json", """
        {"format": 1, "work_folders": ["ROOT/data.vbackup-restore-1"],
         "moves": [{"from": "ROOT/data/file", "to": "ROOT/data.vbackup-restore-1/old/file", "sets_aside": true}],
         "entered": [{"live": "ROOT/data", "old": "ROOT/data.vbackup-restore-1/old"}]}
        """)]
    [InlineData("containers.json", """
        {"format": 1, "engine": "unix://ROOT/none",
         "held": [{"id": "abc", "name": "db", "started_at": "x", "stopped_by": "2026-01-01T00:00:00Z"}]}
        """)]
    [InlineData("undo.hooks.backup.json", """
        {"format": 1, "step": "backup", "working_directory": "ROOT", "engine": "unix://ROOT/none",
         "pending": [{"key": "after", "command": "true", "timeout": "01:00:00"}]}
        """)]
    public void Undo_logs(string name, string sample) =>
        Mutations.Of(sample.Replace("ROOT", Root)).Where(input => !IsOfAnotherFormat(input)).Fuzz(input =>
        {
            FileTree.Delete(At(State));
            Write($"{State}/{name}", input);
            var warnings = new List<string>();
            var log = new UndoLog(At(State));

            // The entries are only read. A replay of an entry that is sound but wrong could move files anywhere.
            log.OpenAbandoned(warnings.Add);

            Assert.Equal(1, log.Open<UndoEntry>().Count + warnings.Count(warning => warning.Contains("is damaged")));
            Assert.All(log.Open<DataSwap>().SelectMany(swap => swap.WorkFolders), folder => Assert.Contains(".vbackup-restore-", folder));
            Assert.All(log.Open<StoppedContainers>().SelectMany(entry => entry.Containers), container => Assert.NotNull(container.Id));
            return warnings.Count == 0;
        });

    private static bool IsOfAnotherFormat(byte[] input) => Regex.IsMatch(Encoding.Latin1.GetString(input), @"""format"":\s*(?:[2-9]|1\d)");

    private static bool IsJson(byte[] input) => Record.Exception(() =>
    {
        var reader = new Utf8JsonReader(input);
        reader.Read();
        reader.Skip();
    }) is null;

    /// <summary>What <c>status</c> and the service do.</summary>
    private void Look()
    {
        var (services, entry) = (NewServices(), Load().Jobs[0]);
        Assert.Null(services.Statuses.Read(entry, DateTimeOffset.UtcNow).Error);
        _ = services.Planner.MayHaveWork([entry], new RunRequest(Operation.Run) { Unattended = true });
    }
}
