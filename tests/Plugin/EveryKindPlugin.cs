using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Mirroring;
using VBackup.Core.Reporting;
using VBackup.Core.Tools;

namespace VBackup.Tests.Plugin;

/// <summary>One module of each kind, written against the public contract alone.</summary>
public sealed class EveryKindPlugin : IPlugin
{
    public void Register(ModuleRegistry registry)
    {
        File.AppendAllText(Environment.GetEnvironmentVariable("PLUGIN_WITNESS") ?? "/dev/null", "loaded\n");
        registry
            .Add<IBackupModule, Options>("copy", _ => new CopyBackup(), CopyBackup.Cp)
            .Add<ISyncModule, Options>("unreachable", _ => new UnreachableSync())
            .Add<ICheck, Options>("answer", options => new Answer(options.Yes ?? throw new InvalidOperationException("It has no answer.")))
            .Add<IController, Options>("answer", options => new Answer(options.Yes == true))
            .Add<IReporter, Options>("library", options => new LibraryReporter(options.Path!))
            .Add<DatabaseModule, LedgerOptions>("ledger", options => new LedgerDatabase(options))
            .AddSnapshot("duplicate", () => new DuplicateSnapshots());
    }

    private sealed record Options
    {
        public bool? Yes { get; init; }

        [LocalPath]
        public string? Path { get; init; }
    }

    private sealed class Answer(bool yes) : ICheck, IController
    {
        public string Device => "oracle";

        public Task<Verdict> ProbeAsync(CancellationToken cancel) => Task.FromResult(new Verdict(yes, $"the plugin says {yes}"));

        public Task<Verdict> EvaluateAsync(
            DateTimeOffset lastRun, Func<Task<IReadOnlyList<SourceView>>> sources, CancellationToken cancel) =>
            ProbeAsync(cancel);
    }

    private sealed class LibraryReporter(string path) : IReporter
    {
        public Task ReportAsync(RunEvent runEvent, CancellationToken cancel) =>
            File.WriteAllTextAsync(path, typeof(ZstdSharp.Compressor).Assembly.Location, cancel);

        public ValueTask DisposeAsync() => ValueTask.CompletedTask;
    }

    private sealed class UnreachableSync : MirrorSync
    {
        public override SyncRoute Route => new("the moon", "/moon", Sharing.Polite);

        protected override Task<IFileStore> ConnectAsync(StepContext step, CancellationToken cancel) =>
            throw new BackupException("the moon is down");
    }

    private sealed class CopyBackup : IBackupModule, IPendingBackup
    {
        public static Tool Cp { get; } = new("cp", "coreutils");

        public Outline Describe(BackupRequest request) => new(["copy it"], [Cp.Call()]);

        public async Task<IPendingBackup> CaptureAsync(BackupRequest request, StepContext step, CancellationToken cancel)
        {
            await step.Tools.RunAsync(Cp.Call("-aT", request.Sources[0].Directory, request.Store.Directory), cancel);
            return this;
        }

        public Task<IReadOnlyList<RestorePoint>> ListAsync(Store store, StepContext step, CancellationToken cancel) =>
            Task.FromResult<IReadOnlyList<RestorePoint>>(
                Directory.Exists(store.Directory) ? [new("only", DateTimeOffset.UnixEpoch, null)] : []);

        public Task ExtractAsync(
            Store store, RestorePoint point, IReadOnlyList<Extraction> extractions, StepContext step, CancellationToken cancel) =>
            step.Tools.RunAsync(Cp.Call("-aT", store.Directory, extractions[0].Directory), cancel);

        public Task<BackupSummary> CommitAsync(CancellationToken cancel) => Task.FromResult(new BackupSummary("only", 0, 0));

        public Task<int> PruneAsync(CancellationToken cancel) => Task.FromResult(0);

        public void Dispose()
        {
        }
    }
}
