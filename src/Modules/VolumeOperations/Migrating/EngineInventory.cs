using VBackup.Core.Contracts.Containers;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>The containers and volumes that one engine has at one moment.</summary>
internal sealed record EngineInventory(
    IContainerEngine Engine, EngineInfo Info, IReadOnlyList<Container> Containers, IReadOnlyList<Volume> Volumes)
{
    public static async Task<EngineInventory> ReadAsync(IContainerEngine engine, CancellationToken cancel) => new(
        engine,
        await engine.DescribeAsync(cancel),
        await engine.ListAsync(label: null, cancel),
        await engine.ListVolumesAsync(cancel));

    public Container? Container(string name) => Containers.FirstOrDefault(container => container.Name == name);

    public Volume? Volume(string name) => Volumes.FirstOrDefault(volume => volume.Name == name);

    /// <summary>Null if the container has been removed since the inventory was read.</summary>
    public async Task<ContainerSpec?> ReadSpecAsync(Container container, CancellationToken cancel) =>
        await Engine.RawApi.ReadContainerAsync(container.Id, cancel) is { } found
            ? new ContainerSpec(container, found, Containers, Info)
            : null;
}
