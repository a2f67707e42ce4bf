using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>Lets restic read the repository in a mirror of the store.</summary>
internal sealed class ResticCopy(ResticOptions options, StoreCopy copy, RepositoryUse use, StepContext step)
{
    private static readonly string[] SignsOfDamage = ["ciphertext verification failed", "not found in repository"];

    public async Task ReadAsync(RepositoryReader read, CancellationToken cancel)
    {
        try
        {
            if (await copy.SharesLoopbackWithAsync(ResticOptions.Usual with { Program = options.Executable }, cancel))
            {
                await ResticCopyServer.ServeAsync(copy, ReadAtAsync, cancel);
            }
            else
            {
                await ReadAtAsync(copy.LocalDirectory ?? await DownloadAsync(cancel), cancel);
            }
        }
        catch (ToolException error) when (SignsOfDamage.Any(error.Result.Mentions))
        {
            throw new BackupException(
                $"the repository in {copy.Place} is damaged: {error.Message}. "
                + "Choose another backup or copy, with --backup or --from.",
                error)
            {
                IsDamage = true,
            };
        }

        Task ReadAtAsync(string repository, CancellationToken token) =>
            read(new ResticRepository(options, repository, use, step), token);
    }

    private Task<string> DownloadAsync(CancellationToken cancel)
    {
        string[] needed = copy.Extent == ReadExtent.List
            ? ["config", "keys", "snapshots"]
            : ["config", "keys", "snapshots", "index", "data"];
        return copy.FetchAsync(copy.Sizes.Keys.Where(path => needed.Contains(path.Split('/')[0])), cancel);
    }
}
