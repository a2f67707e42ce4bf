using VBackup.Core.State;

namespace VBackup.Core.Containers;

/// <summary>The containers that vbackup owes a start. Each is written down before it is touched.</summary>
/// <param name="Engine">Recovery may run with another <c>DOCKER_HOST</c> than the run did.</param>
internal sealed record ContainerJournal(int Format, string Engine, IReadOnlyList<HeldContainer> Held)
{
    public static bool ExistsIn(string stateDirectory) => Path.Exists(PathIn(stateDirectory));

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static ContainerJournal? Read(string stateDirectory) =>
        StateFile.Read(PathIn(stateDirectory), StateJson.Default.ContainerJournal);

    public static void Write(string stateDirectory, string engine, IReadOnlyList<HeldContainer> held)
    {
        if (held.Count == 0)
        {
            File.Delete(PathIn(stateDirectory));
        }
        else
        {
            StateFile.Write(
                PathIn(stateDirectory), new ContainerJournal(StateFile.Format, engine, held), StateJson.Default.ContainerJournal);
        }
    }

    public static string PathIn(string stateDirectory) => Path.Join(stateDirectory, "containers.json");
}

/// <param name="StartedAt">Tells the run that we asked to stop from a later one.</param>
/// <param name="StoppedBy">When its grace period ends, and so the latest that our stop can take effect. Null for a pause.</param>
internal sealed record HeldContainer(string Id, string Name, string StartedAt, DateTimeOffset? StoppedBy);
