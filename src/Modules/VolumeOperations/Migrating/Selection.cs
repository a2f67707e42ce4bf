using VBackup.Core;
using VBackup.Core.Platform;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>Settles which candidates move.</summary>
internal static class Selection
{
    /// <summary>Those that the flags name; without any, all that can move.</summary>
    public static List<Candidate> Named(Comparison comparison, IReadOnlyList<string> containers, string? project, bool starts)
    {
        var all = comparison.Candidates;
        if (containers.Count == 0 && project is null)
        {
            return [.. all.Where(candidate => candidate.CanMove)];
        }

        List<Candidate> named =
        [
            .. containers.Select(name => all.FirstOrDefault(candidate => candidate.Blueprint?.Container.IsCalled(name) == true)
                ?? throw new UsageException($"the source has no container \"{name}\". `docker ps -a` lists the names.")),
        ];
        var members = all.Where(candidate => project is not null && candidate.Project == project).ToList();
        if (project is not null && members.Count == 0)
        {
            var known = all.Select(candidate => candidate.Project).OfType<string>().Distinct().ToList();
            throw new UsageException(
                $"the source has no project \"{project}\".{(known.Count > 0 ? $" It has: {Words.List(known)}." : "")}");
        }

        // Half a project would not work, but it can do without its leftovers.
        named.AddRange(members.Where(member => member.CanMove || member.Blueprint is { Container.IsOneOff: false }));
        RequireRunningOnce(starts ? named : []);
        return named.Find(candidate => candidate.Standing is Standing.Blocked or Standing.Differs) is { } blocked
            ? throw Unmovable(blocked)
            : [.. named.Where(candidate => candidate.CanMove).Distinct()];
    }

    /// <summary>With the containers that they cannot be created without, and those that their stop would cut off.</summary>
    public static List<Candidate> Completed(Comparison comparison, IEnumerable<Candidate> chosen, bool starts)
    {
        var whole = chosen.ToList();
        for (var next = 0; next < whole.Count; next++)
        {
            if (whole[next].Blueprint is { } blueprint)
            {
                var tied = comparison.Candidates.Where(other => other is { Blueprint: not null, Standing: not Standing.Present }
                    && (blueprint.Requires.Contains(other.Name)
                        || other.Blueprint.Container.NamespaceOwners.Any(blueprint.Container.IsCalled)));
                foreach (var other in tied.Except(whole).ToList())
                {
                    whole.Add(other.CanMove ? other : throw Unmovable(other, $"{whole[next].Name} is tied to {other.Name}, and "));
                }
            }
        }

        RequireNoneStuck([.. comparison.Candidates.Where(other => starts && whole.Exists(
            one => (one.Project is not null && one.Project == other.Project) || one.Blueprint?.Requires.Contains(other.Name) == true))]);
        return whole;
    }

    /// <summary>A switch is no success while one of these runs on, because of what the target has.</summary>
    public static void RequireNoneStuck(IReadOnlyList<Candidate> candidates)
    {
        RequireRunningOnce(candidates);
        if (candidates.FirstOrDefault(candidate => candidate.IsStuck) is { } stuck)
        {
            throw Unmovable(stuck);
        }
    }

    /// <summary>Which of the two has the data that counts is for the user to say.</summary>
    private static void RequireRunningOnce(IEnumerable<Candidate> candidates)
    {
        if (candidates.Where(candidate => candidate.RunsTwice).Select(candidate => candidate.Name).Distinct().ToList() is [_, ..] twice)
        {
            throw new BackupException($"both engines run {Words.List(twice)}. "
                + "Stop that on the target to switch over with the source's data, or on the source if it has been switched already.");
        }
    }

    private static BackupException Unmovable(Candidate blocked, string why = "") =>
        new($"{why}{blocked.Name} cannot be moved: {blocked.Remark}.");
}
