using VBackup.Core.Contracts;

namespace VBackup.Plugins.Restic;

/// <summary>
/// The snapshot that is made while the containers run. It has a tag and a host name of its own, so that neither
/// retention nor restic's choice of a parent meets it. It is dated 1970, so that it is not restic's "latest".
/// </summary>
internal sealed class ResticFirstPass(ResticCli restic, ResticCommands commands, StepContext step)
{
    private List<string> _leftovers = [];
    private string? _id;
    private bool _isTrusted;

    /// <summary>The snapshot for the second pass to compare files with. Null to leave that choice to restic.</summary>
    public string? TrustedId => _isTrusted ? _id : null;

    /// <summary>Takes the first passes out of a listing, and remembers those that this machine has left.</summary>
    public List<ResticSnapshot> RemoveFrom(IEnumerable<ResticSnapshot> listed)
    {
        var byKind = listed.ToLookup(snapshot => snapshot.Tags.Contains(commands.FirstPassTag));
        _leftovers =
        [
            .. byKind[true].Select(snapshot => snapshot.Point.Id.Split('@', 2))
                .Where(idAndHost => idAndHost[^1] == ResticCommands.FirstPassHost)
                .Select(idAndHost => idAndHost[0]),
        ];
        return [.. byKind[false]];
    }

    /// <param name="parent">The job's newest snapshot, if it has one.</param>
    /// <returns>By how many bytes the repository has grown.</returns>
    public async Task<long> AddAsync(string? parent, CancellationToken cancel)
    {
        var run = await ResticBackupRun.RunAsync(restic, commands.FirstPass(parent), step, cancel);
        _id = run.SnapshotId;
        return run.StoredBytes;
    }

    public void Trust() => _isTrusted = commands.CanBuildOnFirstPass;

    public async Task RemoveAsync()
    {
        string[] ids = [.. _leftovers.Append(_id).OfType<string>().Distinct()];
        _leftovers = [];
        _id = null;
        if (ids.Length > 0)
        {
            await restic.RunAsync(commands.Call(["forget", .. ids]), CancellationToken.None);
        }
    }
}
