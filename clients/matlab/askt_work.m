function study = askt_work(url, study, objective, varargin)
    %ASKT_WORK Evaluate an askt study's candidates over HTTP until it finishes. Needs curl.
    %   STUDY = ASKT_WORK(URL, NAME, OBJECTIVE) joins a study, and returns it finished, with its best.
    %   STUDY = ASKT_WORK(URL, SETTINGS, OBJECTIVE) creates or joins one, from a struct with the keys of a study file.
    %
    %   OBJECTIVE takes a struct of parameters. It returns a number, or a struct or containers.Map of outputs. An error
    %   fails the candidate. Options follow as names and values:
    %     Worker       A name that no other running worker has. Under it, a restarted worker takes over its leases.
    %     Lease        Seconds until a candidate may go to another worker (3600). Choose more than an evaluation takes.
    %     GiveUpAfter  Stop, with nothing spent, if this many evaluations fail before any succeeds (8); 0 for never.
    parser = inputParser;
    parser.addParameter('Worker', '');
    parser.addParameter('Lease', 3600);
    parser.addParameter('GiveUpAfter', 8);
    parser.parse(varargin{:});
    options = parser.Results;
    server = open_study(char(url), study, char(options.Worker));
    leaving = onCleanup(@() call([server.url '/release'], encode(server.identity), 0)); %#ok<NASGU>

    % Failures are held back until the first success, so that an objective that cannot work spends no budget.
    held = struct('id', {}, 'failure', {});
    holding_back = options.GiveUpAfter > 0;
    failures = 0;
    while true
        [answer, reply] = post(server, 'ask', 60, 'lease_seconds', options.Lease, ...
                               'wait_seconds', 1 + 29 * isempty(held), 'request_id', unique_text());
        if strcmp(reply.reason, 'BUSY')
            continue
        end
        check(reply);
        if ~isempty(answer.candidates)
            id = answer.candidates.id;
            held([held.id] == id) = [];
            cause = evaluate(server, objective, answer.candidates);
            if ~isempty(cause)
                held(end + 1) = struct('id', id, 'failure', cause); %#ok<AGROW>
            end
            holding_back = holding_back && ~isempty(cause);
            failures = failures + holding_back;
            broken = holding_back && failures >= options.GiveUpAfter;
            telling = ~holding_back;
        elseif strcmp(answer.status, 'finished') && isempty(held)
            study = fetch(server.url, '', 60);
            return
        else
            stalled = strcmp(answer.status, 'running') && ~isempty(held);
            broken = stalled && failures >= min(3, server.budget) && is_alone(server);
            telling = ~strcmp(answer.status, 'paused');
        end
        if broken
            error('askt:objective', 'the first %d evaluations all failed, the last with: %s', failures, cause);
        elseif telling && ~isempty(held)
            check(tell(server, num2cell(held)));
            held(:) = [];
        end
    end
end

function cause = evaluate(server, objective, candidate)
    % Tells the candidate's result and returns '', or else returns why there is none.
    result = struct('id', candidate.id);
    try
        outcome = objective(candidate.params);
        if isstruct(outcome) || isa(outcome, 'containers.Map')
            check_objectives(outcome, server.objectives);
            result.outputs = outcome;
        elseif isnumeric(outcome) && isscalar(outcome) && isfinite(outcome)
            result.value = outcome;
        else
            error('askt:outcome', 'the objective must return a finite number or a struct of outputs');
        end
        encode(result);
    catch failure
        cause = ['error: ' failure.message(1:min(end, 3000))];
        return
    end
    reply = tell(server, {result});
    cause = reply.problem;
    if reply.status ~= 400
        check(reply);
    end
end

function check_objectives(outputs, objectives)
    % An objective that is infinitely good would stay the best for ever.
    if isstruct(outputs)
        names = fieldnames(outputs);
        given = struct2cell(outputs);
    else
        names = keys(outputs);
        given = values(outputs);
    end
    unbeatable = struct('minimize', -Inf, 'maximize', Inf);
    for place = 1:numel(names)
        field = matlab.lang.makeValidName(names{place}); % as jsondecode names it
        if isfield(objectives, field) && isequal(given{place}, unbeatable.(objectives.(field)))
            error('askt:outcome', 'the objective %s is %g', names{place}, given{place});
        end
    end
end

function server = open_study(url, study, worker)
    if isempty(regexp(url, '^https?://', 'once'))
        error('askt:url', 'the URL is http://host:port, as given to `askt serve --http-listen`, not %s', url);
    end
    studies = [regexprep(url, '/$', '') '/v1/studies'];
    named = @(name) [studies '/' sprintf('%%%02X', utf8(char(name)))];
    if isstruct(study)
        study.load_if_exists = true;
        found = fetch(studies, encode(study), 10);
    else
        found = fetch(named(study), '', 10);
    end
    server = struct('url', named(found.name), 'budget', found.budget, 'objectives', found.objectives);
    server.identity = struct('uid', found.uid, 'worker', worker);
    if isempty(worker)
        server.identity.worker = unique_text();
    else
        [~, reply] = post(server, 'release', 60, 'lost', true);
        check(reply);
    end
end

function alone = is_alone(server)
    answer = fetch([server.url '/leases'], '', 60);
    alone = isempty(answer.leases) || all(strcmp({answer.leases.worker}, server.identity.worker));
end

function reply = tell(server, results)
    [~, reply] = post(server, 'tell', Inf, 'results', results, 'skip_conflicts', true);
end

function [answer, reply] = post(server, route, patience, varargin)
    body = server.identity;
    for place = 1:2:numel(varargin)
        body.(varargin{place}) = varargin{place + 1};
    end
    reply = call([server.url '/' route], encode(body), patience);
    answer = reply.answer;
end

function answer = fetch(url, json, patience)
    reply = call(url, json, patience);
    check(reply);
    answer = reply.answer;
end

function check(reply)
    if ~isempty(reply.problem)
        error('askt:call', '%s', reply.problem);
    end
end

function reply = call(url, json, patience)
    % Repeats a request until it is answered, or for PATIENCE seconds.
    first_failure = [];
    while true
        reply = attempt(url, json);
        passing = reply.status == 503 || (isempty(reply.reason) && any(reply.status == [0, 408, 429, 500:599]));
        if ~passing || patience == 0 || (~isempty(first_failure) && toc(first_failure) >= patience)
            return
        elseif isempty(first_failure)
            first_failure = tic;
            if isinf(patience)
                warning('askt:retrying', 'askt: retrying until the server has %s: %s', json, reply.problem);
            end
        end
        pause(min(0.1 + toc(first_failure), 2));
    end
end

function reply = attempt(url, json)
    % curl does the same in MATLAB and Octave; webwrite does not, and hides the server's error message.
    folder = tempname;
    mkdir(folder);
    removing = onCleanup(@() remove(folder)); %#ok<NASGU>
    command = sprintf('curl --disable --stderr - --config "%s"', fullfile(folder, 'options'));
    if isunix
        system(sprintf('chmod 700 "%s"', folder)); % the token goes in there
        command = ['env -u LD_LIBRARY_PATH ' command]; % MATLAB's own libraries can break the system's curl
    end
    options = {'url', url; 'output', fullfile(folder, 'answer'); 'write-out', '%{http_code}'; 'max-time', '120'
               'cacert', getenv('ASKT_TLS_CA'); 'cert', getenv('ASKT_TLS_CLIENT_CERT')
               'key', getenv('ASKT_TLS_CLIENT_KEY'); 'oauth2-bearer', strtrim(getenv('ASKT_TOKEN'))};
    if ~isempty(json)
        write(fullfile(folder, 'body'), json);
        options(end + 1, :) = {'data-binary', ['@' fullfile(folder, 'body')]};
    end
    if ~isempty(regexp(url, '^https?://(localhost|127(\.\d+){3}|\[::1\])[:/]', 'once'))
        options(end + 1, :) = {'noproxy', '*'};
    end
    options = options(~cellfun(@isempty, options(:, 2)), :)';
    options(2, :) = strrep(strrep(options(2, :), '\', '\\'), '"', '\"');
    flags = {'silent', 'show-error', 'globoff'};
    if ispc && ~isempty(getenv('ASKT_TLS_CA'))
        flags{end + 1} = 'ssl-revoke-best-effort'; % Windows refuses an authority that publishes no revocation list
    end
    write(fullfile(folder, 'options'), [sprintf('%s\n', flags{:}) sprintf('%s = "%s"\n', options{:})]);
    [failed, said] = system(command);
    reply = struct('status', 0, 'answer', [], 'reason', '');
    reply.problem = sprintf('no answer from %s (%s)', url, strtrim(said));
    if failed
        return
    end
    reply.status = str2double(regexp(said, '\d{3}(?=\s*$)', 'match', 'once'));
    try
        reply.answer = jsondecode(read(fullfile(folder, 'answer')));
    catch
        return % a proxy's page
    end
    if reply.status < 300
        reply.problem = '';
    elseif isfield(reply.answer, 'reason') && isfield(reply.answer, 'error')
        reply.reason = reply.answer.reason;
        reply.problem = reply.answer.error;
    end
end

function json = encode(value)
    % jsonencode would round numbers, and write infinity as null.
    pair = @(name, each) [jsonencode(name) ':' encode(each)];
    if isstruct(value) && isscalar(value)
        json = ['{' strjoin(cellfun(pair, fieldnames(value), struct2cell(value), 'UniformOutput', false)', ',') '}'];
    elseif isa(value, 'containers.Map')
        json = ['{' strjoin(cellfun(pair, keys(value), values(value), 'UniformOutput', false), ',') '}'];
    elseif iscell(value)
        json = ['[' strjoin(cellfun(@encode, value(:)', 'UniformOutput', false), ',') ']'];
    elseif ~isnumeric(value) && ~isstruct(value)
        json = jsonencode(value);
    elseif ~isscalar(value)
        json = encode(num2cell(value));
    elseif ~isreal(value)
        error('askt:complex', 'the complex number %s cannot be a result', num2str(value));
    elseif isinteger(value)
        json = sprintf('%d', value); % an int64 has more digits than a double
    elseif isfinite(value)
        json = sprintf('%.17g', full(value));
    else
        json = sprintf('"%g"', full(value));
    end
end

function text = unique_text()
    % Not from rand, which begins alike in every session of MATLAB.
    [~, name] = fileparts(tempname);
    text = sprintf('matlab-%s-%x', name, tic);
end

function bytes = utf8(text)
    if exist('OCTAVE_VERSION', 'builtin')
        bytes = uint8(feval('__u8_validate__', text)); % its texts are bytes, which need not be valid
    else
        bytes = unicode2native(text, 'UTF-8');
    end
end

function write(path, text)
    file = fopen(path, 'w');
    fwrite(file, utf8(text));
    fclose(file);
end

function text = read(path)
    file = fopen(path, 'r');
    text = native2unicode(fread(file, '*uint8')', 'UTF-8');
    fclose(file);
end

function remove(folder)
    delete(fullfile(folder, '*'));
    rmdir(folder);
end
