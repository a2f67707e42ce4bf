using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.State.Undo;

/// <summary>The containers that vbackup owes a start. Each is written down before it is touched.</summary>
/// <param name="Engine">The address of the engine for the entries that name none themselves.</param>
internal sealed record ContainerJournal(int Format, string Engine, IReadOnlyList<StoppedContainer> Held)
{
    public static bool ExistsIn(string stateDirectory) => Path.Exists(PathIn(stateDirectory));

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static ContainerJournal? Read(string stateDirectory) =>
        StateFile.Read(PathIn(stateDirectory), StateJson.Default.ContainerJournal);

    /// <summary>The entries in the order in which they were held, each with the address of its engine.</summary>
    public static List<StoppedContainer> EntriesIn(string stateDirectory) =>
        Read(stateDirectory) is { } journal ? [.. journal.Held.Select(held => held with { Engine = held.Engine ?? journal.Engine })] : [];

    /// <param name="held">Each names its engine.</param>
    public static void Write(string stateDirectory, IReadOnlyList<StoppedContainer> held)
    {
        if (held.Count == 0)
        {
            RedundantFile.Delete(PathIn(stateDirectory));
        }
        else
        {
            var journal = new ContainerJournal(StateFile.Format, held[0].Engine!, held);
            RedundantFile.Write(PathIn(stateDirectory), journal, StateJson.Default.ContainerJournal);
        }
    }

    public static string PathIn(string stateDirectory) => Path.Join(stateDirectory, "containers.json");
}

/// <param name="StartedAt">Tells the run that we asked to stop from a later one.</param>
/// <param name="StoppedBy">When its grace period ends, and so the latest that our stop can take effect. Null for a pause.</param>
internal sealed record StoppedContainer(string Id, string Name, string StartedAt, DateTimeOffset? StoppedBy)
{
    /// <summary>The address at which it was held. A later run may have another <c>docker_host</c>.</summary>
    public string? Engine { get; init; }

    /// <summary>The <see cref="EngineInfo.Identity"/> of the engine that answered there. Journals of 3.0.0 have none.</summary>
    public string? EngineIdentity { get; init; }
}
