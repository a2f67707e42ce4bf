using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Chooses the entries of a mirror that are to be read, and reports those that a sync has not sent.</summary>
internal sealed class MirrorSelection(Mirror mirror, StepContext step)
{
    /// <summary>Selects the members, everything within them, and the folders that lead to them.</summary>
    public static IEnumerable<MirrorEntry> SelectMembers(
        IEnumerable<MirrorEntry> entries, IReadOnlyList<string> members)
    {
        if (members.Contains(""))
        {
            return entries;
        }

        var wanted = members.Select(member => RawPath.From(member).Bytes).ToHashSet();
        var present = entries.SelectMany(entry => Paths.Above(entry.Path).Append(entry.Path));
        if (wanted.Except(present.Where(wanted.Contains)).FirstOrDefault() is { } missing)
        {
            throw Extraction.Missing(new RawPath(missing).ToString());
        }

        var leading = wanted.SelectMany(Paths.Above).ToHashSet();
        return entries.Where(
            entry => leading.Contains(entry.Path) || Paths.Above(entry.Path).Append(entry.Path).Any(wanted.Contains));
    }

    /// <summary>
    /// Reports the files that never arrived, and leaves them out.
    /// A pending file that has a checksum was about to be deleted, so its absence is not reported.
    /// </summary>
    public IEnumerable<MirrorEntry> WithoutUnsent(
        IEnumerable<MirrorEntry> entries, IReadOnlyList<string> members, Action<string> reportMissing)
    {
        var refused = mirror.Unsent.Select(path => new RawPath(path).ToString())
            .Where(path => members.Any(member => member.Length == 0 || Paths.Below(member, path) is not null))
            .ToList();
        if (refused.Count > 0)
        {
            reportMissing($"the last sync to {mirror.Place} could not send {Words.Some(refused)}");
        }

        var unsent = entries.Where(entry => entry is { Pending: true, Sha256: null })
            .ToLookup(entry => mirror.FileOf(entry) is not null);
        if (unsent[false].Any())
        {
            reportMissing(
                $"the last sync to {mirror.Place} did not finish, "
                + $"and did not send {Words.Some(unsent[false].Select(mirror.NameOf))}");
        }

        if (unsent[true].Any())
        {
            step.Warn(
                $"the last sync to {mirror.Place} did not finish, "
                + $"so these may be older: {Words.Some(unsent[true].Select(mirror.NameOf))}");
        }

        return entries.Where(entry => entry.Pending != true || mirror.FileOf(entry) is not null);
    }

    public void WarnOfUnfinishedSync()
    {
        if (mirror.Unsent.Count > 0 || mirror.Entries.Values.Any(entry => entry is { Pending: true, Sha256: null }))
        {
            step.Warn($"the last sync to {mirror.Place} did not finish, so the store may have had newer backups");
        }
    }
}
