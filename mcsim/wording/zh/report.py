"""The words of tables, the report, the index and the notebook view."""

_MEASURES = {
    "Mean": "均值", "Bias": "偏差", "SD": "标准差", "Variance": "方差", "MSE": "均方误差", "RMSE": "均方根误差",
    "Mean SE": "平均标准误", "RMS SE": "标准误的均方根", "SE / SD": "标准误 / 标准差", "Coverage": "覆盖率",
    "Interval width": "区间宽度", "Rejection rate": "拒绝率", "Size-adjusted power": "水平调整后的功效",
    "Share of errors above ε": "误差超过 ε 的比例", "Relative efficiency": "相对效率",
    "Quantile of the estimate": "估计量的分位数", "Quantile of the statistic": "统计量的分位数",
    "Replications": "重复次数", "Failures": "失败", "Truth": "真值",
}
_TERMS = {
    "const": "常数项", "mean": "均值", "median": "中位数", "joint": "联合检验", "wald": "沃尔德统计量", "rank": "协整秩",
    "order": "单整阶数", "lags": "滞后阶数", "residual": "残差", "adjustment": "调整系数", "short_run": "短期系数",
    "long_run": "长期系数", "first_stage": "第一阶段", "prediction": "预测", "estimate": "估计值", "observation": "观测值",
}
_TABLES = {
    ", ": "，", ".": "。", "n/a": "无",
    "method": "方法", "term": "项", "measure": "指标", "significance": "显著性水平", "quantile": "分位点",
    "{error} for {name}": "{error}（{name}）",
    "Monte Carlo standard errors in parentheses.": "括号内为蒙特卡罗标准误。",
    "Monte Carlo standard errors are at most {bounds}.": "蒙特卡罗标准误不超过 {bounds}。",
    "{low} to {high}": "{low} 至 {high}",
    "{cells} of {replications}, seed {seed}.": "{cells}，每组 {replications}，随机种子 {seed}。",
    "{cells} of {replications}.": "{cells}，每组 {replications}。",
    "Partial result: {text} The run aims at {aim}.": "部分结果：{text}目标为 {aim} 次。",
    "The report also has {terms}.": "报告中还有：{terms}。",
    "{rows} not shown.": "{rows}未显示。",
    "{rows} in summary.csv.": "{rows}见 summary.csv。",
    "and {count} more": "另有 {count} 个",
    "and {count} more, which the report lists": "另有 {count} 行，见报告",
    "and {count} more, which fit no worse": "另有 {count} 个，吻合程度不低于以上各行",
    "The {key} at which {measure} crosses {target}, with a 95% Monte Carlo interval.": "{measure}达到 {target} 时的 {key}，及其 95% 蒙特卡罗区间。",
    "lower": "下限", "upper": "上限",
}
_COUNTED = {"cell": "组设定", "replication": "次重复", "bootstrap draw": "次自助抽样", "more row": "行其余结果"}
_NULLS = {
    "truth": "真值", "null tested": "原假设", "rejection is": "拒绝率的含义", "size": "实际水平", "power": "功效",
    "power, or size in cells where the null is true": "功效；原假设成立时为实际水平",
    "size or power: the truth does not say": "实际水平或功效：由真值无法判断",
    "drawn": "随机抽取", "unknown": "未知", "none": "无", "all": "全部", " or ": " 或 ", "; or ": "；或 ", ", by cell": "（随设定而变）",
    "a null of the method's own": "该方法自身的原假设", "a unit root": "存在单位根", "no cointegration": "不存在协整关系",
    "homoskedasticity": "同方差", "no serial correlation": "无序列相关",
    "observations": "观测值", "clusters": "聚类", "the null imposed": "施加原假设",
}
_FAILURES = {
    "singular design": "设计矩阵奇异", "leverage of one": "杠杆值为 1", "overflow": "数值溢出", "zero variance": "方差为零",
    "exception": "程序异常", "missing value": "缺失值", "negative weight": "权重为负", "too few observations": "观测值过少",
    "undefined value": "取值无定义", "separation": "完全分离", "no convergence": "未收敛", "impossible outcome": "被解释变量取值不合法",
    "most bootstrap draws failed": "多数自助抽样失败", "bootstrap draws left out": "被剔除的自助抽样",
    "reason": "原因", "count": "次数",
    "{method}: {count} of {total} failed ({reasons}).": "{method}：{total}中有 {count} 次失败（{reasons}）。",
    "{method}: {draws} failed, and were left out.": "{method}：{draws}失败，已剔除。",
    "First exception of {method}, at {place}:": "{method} 的首个异常，位于 {place}：",
    "No replication failed.": "没有失败的重复。",
    "Each measure uses the replications that have its inputs.": "每项指标只使用能算出其所需数值的那些重复。",
}
# Patterns for what a result stores in English, tried in this order. A part in capitals is itself a phrase.
_STORED = {
    "{FIRST}; {REST}": "{FIRST}；{REST}",
    "in {step}, {ABOUT}": "步骤 {step} 中，{ABOUT}",
    "{REASON} in step {step}": "步骤 {step} 中{REASON}",
    "{SCHEME} bootstrap of {UNITS}, with {DRAWS} and {HOW}": "对{UNITS}的{SCHEME}自助法，{DRAWS}，{HOW}",
    "all {count} sign patterns": "穷举 {count} 种符号组合",
    "{count} draws": "抽样 {count} 次",
    "pairs": "成对", "wild": "野", "residual": "残差", "block": "分块",
    "a percentile interval": "百分位区间", "a basic interval": "基本区间", "a normal interval": "正态区间", "a t interval": "t 区间",
    "{x} instrumented by {z}, with {w} exogenous": "以 {z} 为 {x} 的工具变量，{w} 为外生变量",
    "{x} instrumented by {z}": "以 {z} 为 {x} 的工具变量",
    "{x} is the change from 0 to 1": "{x} 为从 0 变到 1 的效应",
    "a unit root in {y}": "{y} 存在单位根",
    "no effect of {z} on {x}": "{z} 对 {x} 没有影响",
    "valid instruments {z}": "工具变量 {z} 外生",
    "rank <= {r}": "协整秩 ≤ {r}",
    "{FIRST} and {REST}": "{FIRST} 且 {REST}",
    "{left} its truth": "{left} 真值",
}
_VERDICTS = {
    "met": "符合", "missed": "不符合", "differs": "与文献不同", "not yet run": "尚未运行", "printed": "文献值", "theory": "理论值",
    "simulation": "模拟值", "simulated": "模拟值", "mcse": "蒙特卡罗标准误", "verdict": "结论",
    "; from {source}": "；来源：{source}",
    "; the mcse counts the source's {count} replications too": "；标准误已计入文献的 {count} 次重复",
    "The expected {measure}": "预期的{measure}",
    "This does not reproduce.": "此结果未能复现。",
    "These fit worst. Show all {count}.": "以上为吻合最差者。显示全部 {count} 个。",
    "The standard error of the difference is in parentheses. A star marks a value that is too far off.": "括号内为差值的标准误。星号表示偏离过大。",
    "A claim is met if the simulation lies within {count} Monte Carlo standard errors of theory, plus the claim's allowance for finite n.": "若模拟值与理论值之差不超过 {count} 倍蒙特卡罗标准误与有限样本容差之和，则判为符合。",
    "{met} of {total} expectations met": "{total} 项预期中 {met} 项符合",
    ", and {count} known to differ from print": "，{count} 项已知与文献不同",
    "{count} experiments. {score}.": "共 {count} 个实验。{score}。",
}
_PAGE = {
    "Model": "模型", "What was tested": "检验内容", "Figures": "图", "Figure": "图", "Expectations": "理论预期", "Tables": "表",
    "How to reproduce it": "如何复现", "Note:": "提示：", "Data": "数据生成过程", "Null hypothesis": "原假设",
    "{null} ({rate})": "{null}（{rate}）", "Grid: {key}": "设定：{key}", "Method: {name}": "方法：{name}",
    "All the numbers, as CSV": "全部数值（CSV）",
    "standardised to mean 0 and variance 1, where these exist": "标准化为均值 0、方差 1（若存在）",
    "drawn from a normal prior in each replication": "每次重复时从正态先验中抽取",
    "and likewise each other regressor": "其余解释变量同此", "observed in place of w": "代替 w 被观测到",
    "drawn once in each replication": "每次重复抽取一次", "drawn once for each {key}": "对每个 {key} 抽取一次",
    "the same in every replication": "在各次重复中保持不变",
    "Save the text below as {file}. Then run {command}.": "将下文保存为 {file}，然后运行 {command}。",
    "Save the text below as {file}, beside a copy of this result's folder {folder}. Then run {command}.": "将下文保存为 {file}，并把本结果的 {folder} 文件夹复制到同一位置，然后运行 {command}。",
    "These replications were made elsewhere. Run {command} on their table, with the options listed under Model.": "这些重复由其他程序生成。请按“模型”一节所列选项，对其数据表运行 {command}。",
    "Made with {versions}.": "所用软件：{versions}。", "Stream version {stream}.": "随机数流版本 {stream}。",
}
_METHODS = {
    "Anderson-Rubin test": "安德森-鲁宾检验", "Sample autocorrelation": "样本自相关系数", "Sample autocovariance": "样本自协方差",
    "Estimated asymptotic variance": "渐近方差的估计", "Bayesian regression": "贝叶斯回归", "Bootstrap": "自助法",
    "Breusch-Godfrey test": "BG 检验", "Breusch-Pagan test": "BP 检验", "DF-GLS test": "DF-GLS 检验",
    "Dickey-Fuller test": "迪基-富勒检验", "Durbin-Watson test": "DW 检验", "Error-correction model": "误差修正模型",
    "Engle-Granger test": "EG 协整检验", "Two-step GMM": "两步广义矩估计", "Order of integration": "单整阶数",
    "Two-stage least squares": "两阶段最小二乘法", "Johansen test": "约翰森协整检验", "KPSS test": "KPSS 检验",
    "Limited-information maximum likelihood": "有限信息最大似然法", "Logit": "Logit 模型", "Sample mean": "样本均值",
    "Vector of sample means": "样本均值向量", "Sample median": "样本中位数", "One observation": "单个观测值",
    "Least squares": "最小二乘法", "Phillips-Perron test": "PP 检验", "Poisson regression": "泊松回归", "Probit": "Probit 模型",
    "Residual variance": "残差方差", "Test of overidentifying restrictions": "过度识别检验", "Steps": "分步估计",
    "Wald test": "沃尔德检验", "White test": "怀特检验",
}

PHRASES = _MEASURES | _TABLES | _NULLS | _FAILURES | _VERDICTS | _PAGE | _METHODS
PHRASES |= {f"the term {name}": text for name, text in _TERMS.items()}
PHRASES |= {f"stored: {pattern}": text for pattern, text in _STORED.items()}
PHRASES |= {f"{{count}} {noun}{s}": f"{{count}} {text}" for noun, text in _COUNTED.items() for s in ("", "s")}
