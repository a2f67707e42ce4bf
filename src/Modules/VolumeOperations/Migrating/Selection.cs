using VBackup.Core;
using VBackup.Core.Platform;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>Settles which candidates move.</summary>
internal static class Selection
{
    /// <summary>The candidates that the flags name. Without any flag, all candidates that can move.</summary>
    public static List<Candidate> Named(
        Comparison comparison, IReadOnlyList<string> containers, string? project, bool starts)
    {
        var all = comparison.Candidates;
        if (containers.Count == 0 && project is null)
        {
            return [.. all.Where(candidate => candidate.CanMove)];
        }

        List<Candidate> named =
        [
            .. containers.Select(name =>
                all.FirstOrDefault(candidate => candidate.Spec?.Container.IsCalled(name) == true)
                ?? throw new UsageException(
                    $"the source has no container \"{name}\". `docker ps -a` lists the names.")),
        ];
        var members = all.Where(candidate => project is not null && candidate.Project == project).ToList();
        if (project is not null && members.Count == 0)
        {
            var known = all.Select(candidate => candidate.Project).OfType<string>().Distinct().ToList();
            throw new UsageException(
                $"the source has no project \"{project}\".{(known.Count > 0 ? $" It has: {Words.List(known)}." : "")}");
        }

        // Half a project would not work, so every container counts. Only one-off containers and volumes that cannot
        // move are left out.
        named.AddRange(members.Where(member => member.CanMove || member.Spec is { Container.IsOneOff: false }));
        if (starts)
        {
            RequireRunningOnce(named);
        }

        if (named.Find(candidate => candidate.Standing is Standing.Blocked or Standing.Differs) is { } blocked)
        {
            throw Unmovable(blocked);
        }

        return [.. named.Where(candidate => candidate.CanMove).Distinct()];
    }

    /// <summary>
    /// Adds the containers that the chosen ones cannot be created without, and the containers that a stop of the chosen
    /// ones would cut off.
    /// </summary>
    public static List<Candidate> Completed(Comparison comparison, IEnumerable<Candidate> chosen, bool starts)
    {
        var whole = chosen.ToList();
        for (var next = 0; next < whole.Count; next++)
        {
            if (whole[next].Spec is { } spec)
            {
                var tied = comparison.Candidates.Where(other =>
                    other is { Spec: not null, Standing: not Standing.Present }
                    && (spec.Requires.Contains(other.Name)
                        || other.Spec.Container.NamespaceOwners.Any(spec.Container.IsCalled)));
                foreach (var other in tied.Except(whole).ToList())
                {
                    if (!other.CanMove)
                    {
                        throw Unmovable(other, $"{whole[next].Name} is tied to {other.Name}, and ");
                    }

                    whole.Add(other);
                }
            }
        }

        if (starts)
        {
            RequireNoneStuck([.. comparison.Candidates.Where(IsRelated)]);
        }

        return whole;

        bool IsRelated(Candidate other) => whole.Exists(
            one => (one.Project is not null && one.Project == other.Project)
                || one.Spec?.Requires.Contains(other.Name) == true);
    }

    /// <summary>
    /// Throws if a candidate would keep running on the source because the target has a container of its name. The
    /// switch-over would then be incomplete.
    /// </summary>
    public static void RequireNoneStuck(IReadOnlyList<Candidate> candidates)
    {
        RequireRunningOnce(candidates);
        if (candidates.FirstOrDefault(candidate => candidate.IsStuck) is { } stuck)
        {
            throw Unmovable(stuck);
        }
    }

    /// <summary>
    /// Throws if both engines run a container. Only the user can say which of the two has the data that counts.
    /// </summary>
    private static void RequireRunningOnce(IEnumerable<Candidate> candidates)
    {
        if (candidates.Where(candidate => candidate.RunsTwice).Select(candidate => candidate.Name).Distinct().ToList()
            is [_, ..] twice)
        {
            throw new BackupException($"both engines run {Words.List(twice)}. "
                + "Stop that on the target to switch over with the source's data, "
                + "or on the source if it has been switched already.");
        }
    }

    private static BackupException Unmovable(Candidate blocked, string why = "") =>
        new($"{why}{blocked.Name} cannot be moved: {blocked.Remark}.");
}
