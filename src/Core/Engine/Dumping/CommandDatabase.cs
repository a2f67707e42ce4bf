using VBackup.Core.Contracts;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Engine.Dumping;

/// <summary>Whatever the user's command writes to its standard output.</summary>
internal sealed class CommandDatabase(Dump dump, DumpScripts scripts) : DatabaseServer(dump, scripts)
{
    // Without pipefail, a dump that fails in front of "| gzip" would pass.
    private const string Run = """
        for shell in sh bash; do
          if "$shell" -o pipefail -c : 2> /dev/null; then exec "$shell" -o pipefail -c "$1"; fi
        done
        exec sh -c "$1"
        """;

    public override Task DumpAsync(string folder, StepContext step, CancellationToken cancel) =>
        Scripts.SaveAsync(Scripts.Call($"`{Dump.Command}`", Run, Dump.Command!), Path.Join(folder, "dump"), ending: "", step, cancel);

    public override Task LoadAsync(string file, StepContext step, CancellationToken cancel) =>
        Scripts.FeedAsync(Scripts.Call($"`{Dump.RestoreCommand}`", Run, Dump.RestoreCommand!), "", file, step, cancel);
}
