using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Platform;

namespace VBackup.Cli.Commands.Starting;

/// <summary>What <c>init</c> asks on a terminal. An answer that cannot be used is asked for again.</summary>
internal sealed class InitQuestions(Invocation invocation)
{
    /// <param name="name">The name for the job of a source that the user types in. Null to ask for it.</param>
    /// <param name="allowsNone">Whether the user may name nothing, to set up a storage alone.</param>
    public async Task<List<JobDraft>> WhatAsync(NewJobs jobs, string? name, bool allowsNone)
    {
        var found = await jobs.DiscoverAsync();
        var drafts = found.Count == 0 ? [] : await Prompts.TickAsync(
            "What is to be backed up? These have no job yet:", found,
            draft => $"{draft.Name}  ({draft.Subject})", invocation.Cancel);
        var question = drafts.Count == 0
            ? $"Which folder or volume is to be backed up{(allowsNone ? ", if any" : "")}?"
            : "A further folder or volume, if any:";
        var sources = await AskAsync(
            question, fallback: null,
            async answer => answer == "" && (allowsNone || drafts.Count > 0) ? [] : await jobs.FindAsync([answer]));
        if (sources is [var source])
        {
            var draft = name is not null
                ? Named(name)
                : await AskAsync(
                    "What is its job called?", NewJobs.NameOf(source), answer => Task.FromResult(Named(answer)));
            drafts.Add(draft);
        }

        return drafts;

        JobDraft Named(string chosen)
        {
            if (drafts.Exists(draft => draft.Name == chosen))
            {
                throw NewJobs.Taken(chosen);
            }

            return jobs.Of(sources, chosen);
        }
    }

    /// <summary>Asks for whatever the flags have left open.</summary>
    public async Task<StorageRequest> CompleteAsync(
        ConfigDraft config, StorageRequest given, IReadOnlyList<JobDraft> drafts)
    {
        var request = given.BackupTo is null ? await WhereAsync(config, given, drafts) : given;
        var plan = StoragePlan.For(config, request);
        plan.Validate(drafts);
        if (request.Copies.Count == 0 && plan.Folder is not null && !plan.ExistingCopies.Any())
        {
            request = await CopiesAsync(config, request, drafts);
        }

        return request with { Every = request.Every ?? await HowOftenAsync() };
    }

    public Task<string?> EndpointAsync(S3Destination bucket) =>
        AskAsync(
            $"The URL of the server of {bucket.Show()}, unless it is Amazon's:", fallback: null,
            answer => Task.FromResult(S3Destination.ReadEndpoint(answer)));

    public Task<string> RegionAsync() => Prompts.AskAsync("Region:", S3Destination.UsualRegion, invocation.Cancel);

    private Task<StorageRequest> WhereAsync(ConfigDraft config, StorageRequest request, IReadOnlyList<JobDraft> drafts)
    {
        var plan = StoragePlan.For(config, request);
        var usual = plan.Folder ?? plan.JobOptions.Store;
        return AskAsync("Where do the backups go? Another disk is safest.", usual, answer =>
        {
            var answered = answer == usual ? request : request with { BackupTo = Destination.Parse(answer) };
            StoragePlan.For(config, answered).ValidateStores(drafts);
            return Task.FromResult(answered);
        });
    }

    private async Task<StorageRequest> CopiesAsync(
        ConfigDraft config, StorageRequest request, IReadOnlyList<JobDraft> drafts)
    {
        invocation.Screen.WriteLog($"A copy elsewhere survives this machine. It can go to {Destination.Forms}.");
        var question = "Where does a copy go, if anywhere?";
        while (await AskAsync(question, fallback: null, answer => Task.FromResult(WithCopy(answer))) is { } extended)
        {
            request = extended;
            question = "A further copy, if any:";
        }

        return request;

        StorageRequest? WithCopy(string answer)
        {
            if (answer.Length == 0)
            {
                return null;
            }

            var answered = request with { Copies = [.. request.Copies, Destination.Parse(answer)] };
            StoragePlan.For(config, answered).Validate(drafts);
            return answered;
        }
    }

    private Task<Frequency> HowOftenAsync() => Prompts.ChooseAsync(
        "How often?", [Frequency.Day, Frequency.Hour, Frequency.Week], frequency => $"every {Words.Of(frequency)}",
        invocation.Cancel);

    private async Task<T> AskAsync<T>(string question, string? fallback, Func<string, Task<T>> take)
    {
        while (true)
        {
            try
            {
                return await take(await Prompts.AskAsync(question, fallback, invocation.Cancel));
            }
            catch (UsageException mistake)
            {
                invocation.Log.Error("{Problem:l}", mistake.Message);
            }
        }
    }
}
