using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Contracts.Databases;

/// <summary>Where a database server's clients run, and for which entry of <c>dumps</c>.</summary>
/// <param name="Container">Null if the clients run on the host, in the base directory.</param>
internal sealed record DatabaseSite(
    string Type, string DumpName, ContainerShell? Container, string BaseDirectory, TimeSpan TimeLimit)
{
    public string Place => Container?.Container.Name ?? "the host";
}
