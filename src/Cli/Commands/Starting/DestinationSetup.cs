using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Onboarding.Probing;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using VBackup.Core.Tools;

namespace VBackup.Cli.Commands.Starting;

/// <summary>Gets the login for each place that <c>init</c> is given, and proves that backups can go there.</summary>
internal sealed class DestinationSetup(
    Invocation invocation, ToolRunner tools, DestinationTrial trial, SecretFiles secrets)
{
    private bool IsDryRun => invocation.Get(Flags.DryRun);

    /// <returns>The plan with logins, and without the copies that the storage has already.</returns>
    public async Task<StoragePlan> PrepareAsync(StoragePlan plan)
    {
        var existing = (plan as ExistingStoragePlan)?.Storage.Sample.Syncs ?? [];
        var addresses = existing.Select(sync => sync.Route.Address).ToHashSet();
        var copies = new List<Destination>();
        foreach (var given in plan.Request.Copies)
        {
            var copy = await PrepareAsync(given);
            if (IsDryRun || addresses.Add(await trial.AddressOfAsync(copy)))
            {
                copies.Add(copy);
            }
            else
            {
                invocation.Log.Information("The storage has a copy in {Place:l} already.", copy.Show());
            }
        }

        var backupTo = plan.Request.Remote is { } remote ? await PrepareAsync(remote) : plan.Request.BackupTo;
        return StoragePlan.For(plan.Config, plan.Request with { BackupTo = backupTo, Copies = copies });
    }

    private static string? Variable(params string[] names) =>
        names.Select(name => Environment.GetEnvironmentVariable(name)?.Trim())
            .FirstOrDefault(value => !string.IsNullOrEmpty(value));

    private async Task<Destination> PrepareAsync(Destination given)
    {
        var destination = given switch
        {
            SftpDestination server =>
                await new SshSetup(invocation, tools, trial, secrets.PathOf(SecretFiles.SshKey)).PrepareAsync(server),
            S3Destination bucket => await WithLoginAsync(bucket),
            RcloneDestination remote => await remote.WithConfigFileAsync(tools, invocation.Cancel),
            _ => given,
        };
        if (!IsDryRun)
        {
            await trial.TryWritingAsync(destination);
            invocation.Log.Information("Wrote, read back and deleted a trial file in {Place:l}.", destination.Show());
        }

        return destination;
    }

    private async Task<S3Destination> WithLoginAsync(S3Destination bucket)
    {
        var accessKey = Variable("AWS_ACCESS_KEY_ID");
        if (accessKey is not null && Variable("AWS_SESSION_TOKEN") is not null)
        {
            throw new UsageException(
                "AWS_SESSION_TOKEN is set, so these keys expire and the backups would stop. Use keys that last.");
        }

        var mayAsk = Screen.CanPrompt && !IsDryRun;
        var questions = new InitQuestions(invocation);
        var endpoint = Variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL");
        var region = Variable("AWS_REGION", "AWS_DEFAULT_REGION");
        bucket = bucket with
        {
            Endpoint = endpoint is null && mayAsk
                ? await questions.EndpointAsync(bucket)
                : S3Destination.ReadEndpoint(endpoint ?? ""),
            Region = region ?? (mayAsk ? await questions.RegionAsync() : S3Destination.UsualRegion),
        };
        if (IsDryRun)
        {
            return bucket;
        }

        accessKey ??= await AskForKeyAsync("Access key:");
        var secretKey = Variable("AWS_SECRET_ACCESS_KEY") ?? await AskForKeyAsync("Secret key:");
        return bucket with
        {
            AccessKeyFile = secrets.Add(bucket.AccessKeyFile, accessKey),
            SecretKeyFile = secrets.Add(bucket.SecretKeyFile, secretKey),
        };

        async Task<string> AskForKeyAsync(string question)
        {
            var answer = mayAsk ? (await Prompts.AskSecretAsync(question, invocation.Cancel)).Trim() : "";
            if (answer.Length == 0)
            {
                throw new UsageException(
                    $"{bucket.Show()} needs its keys. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
                    + "and AWS_ENDPOINT_URL for a server other than Amazon's.");
            }

            return answer;
        }
    }
}
